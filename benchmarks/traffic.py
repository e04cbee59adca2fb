"""What a driving robot sends and receives on its own host, with all headers. It needs root."""

import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import yaml

from benchmarks.hosts import Hosts, NoNamespaces, open_hosts
from benchmarks.measuring import end, scratch
from consensus_ros import Record
from consensus_ros.bringup.isolation import local_environment

_PATIENCE = 180
_PEERS = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="peers" is_default_profile="true"><rtps><builtin>
<initialPeersList>{}</initialPeersList>
</builtin></rtps></participant></profiles>"""
_PEER = "<locator><udpv4><address>{}</address><port>7410</port></udpv4></locator>"


def discovery(hosts: Hosts, folder: Path, static_peers: bool) -> dict[str, str]:
    """ROS_STATIC_PEERS announces a process to 32 ports of each host, and the profile to one."""
    environment = local_environment() | hosts.environment | {"ROS_DOMAIN_ID": "0"}
    if static_peers:
        return environment
    (folder / "peers.xml").write_text(_PEERS.format("".join(map(_PEER.format, hosts.addresses))))
    del environment["ROS_STATIC_PEERS"]
    return environment | {"FASTRTPS_DEFAULT_PROFILES_FILE": str(folder / "peers.xml")}


def counters(hosts: Hosts) -> np.ndarray:
    """The time, and the mean kilobits that the robots' hosts have sent and received."""
    counts = [hosts.bytes_sent_and_received(host) for host in range(1, len(hosts.names))]
    return np.array([time.monotonic(), *np.mean(counts, axis=0) * 8 / 1000])


def form_up(robots: int, kilobits: int | None = None, static_peers: bool = False) -> None:
    keys = {
        "robots": robots,
        "motion": {"model": "unicycle"},
        "formation": {"shape": "grid", "assign": "nearest"},
        "tolerance": 0.03,
        "timing": {"start_timeout": _PATIENCE},
    }
    with open_hosts(robots + 1) as hosts, scratch() as folder, ExitStack() as children:
        (folder / "fleet.yaml").write_text(yaml.safe_dump(keys))
        roles = [["--channel=record"], *(["--robots", f"robot{i}"] for i in range(robots))]
        for host in range(len(roles)) if kilobits else ():
            hosts.limit(host, kilobits)
        environment = discovery(hosts, folder, static_peers)
        began, running = counters(hosts), []
        for host, role in enumerate(roles):
            command = [sys.executable, "-m", "consensus_ros.nodes.main", "fleet.yaml", *role]
            child = subprocess.Popen(
                [*hosts.prefix(host), *command, "--ros-args", "--log-level", "error"],
                env=environment,
                cwd=folder,
            )
            children.callback(end, child)
        rounds, result = folder / "record/rounds.bin", folder / "record/result.json"
        while not result.exists() and time.monotonic() < began[0] + 2 * _PATIENCE:
            if rounds.exists() and rounds.stat().st_size:
                running.append(counters(hosts))
            time.sleep(0.5)
        record, link = Record(folder / "record"), f"{kilobits} kbit/s" if kilobits else "fast"
        peers = ", ROS_STATIC_PEERS" if static_peers else ""
        print(f"  {robots} robots on {link} links{peers}: {record.outcome.value}")
    if len(running) > 2:
        seconds, sent, received = running[0] - began
        print(f"    start: {seconds:.0f} s, {sent / 8:.0f} kB sent, {received / 8:.0f} kB received")
        seconds, sent, received = running[-1] - running[len(running) // 2]
        print(f"    then: {sent / seconds:.0f} kbit/s sent, {received / seconds:.0f} received")


def main() -> None:
    try:
        form_up(4)
        form_up(4, kilobits=400)
        form_up(4, static_peers=True)
        form_up(4, kilobits=400, static_peers=True)
        form_up(20)
    except NoNamespaces as reason:
        print(f"  skipped: {reason}")

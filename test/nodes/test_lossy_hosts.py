"""Four hosts in network namespaces, on a bridge with no route out, with a fifth of packets lost."""

import os
import shutil
import subprocess

import numpy as np
import pytest

from consensus_ros import Record, verify
from consensus_ros.model.arrays import spread
from support import robots_at

pytestmark = pytest.mark.ros
ADDRESSES = [f"10.77.0.{host}" for host in range(1, 5)]


def shell(command):
    subprocess.run(command.split(), check=True)


def drop(host, table, hook, which=""):
    nft = f"ip netns exec {host} nft add"
    shell(f"{nft} table ip {table}")
    shell(f"{nft} chain ip {table} {hook} {{ type filter hook {hook} priority 0 ; }}")
    shell(f"{nft} rule ip {table} {hook} meta {hook[0]}ifname eth0 {which} counter drop")


@pytest.fixture
def hosts():
    if os.geteuid() != 0 or not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs root, iproute2 and nftables")
    switch, *names = (f"consensus-{os.getpid()}-{index}" for index in range(5))
    if subprocess.run(["ip", "netns", "add", switch]).returncode:
        pytest.skip("this root may not create network namespaces")
    try:
        shell(f"ip -n {switch} link add air up type bridge")
        for index, (name, address) in enumerate(zip(names, ADDRESSES, strict=True)):
            shell(f"ip netns add {name}")
            peer = f"type veth peer name eth0 netns {name}"
            shell(f"ip -n {switch} link add port{index} up master air {peer}")
            shell(f"ip -n {name} address add {address}/24 dev eth0")
            shell(f"ip -n {name} link set eth0 up")
            shell(f"ip -n {name} link set lo up")
            drop(name, "loss", "input", "numgen random mod 100 < 20")
        yield names
    finally:
        for name in (*names, switch):
            subprocess.run(["ip", "netns", "delete", name])


def test_robots_agree_through_packet_loss_and_a_five_second_cut(hosts, lab):
    lab.write(
        robots=robots_at([0, 0], [4, 1], [1, 5]),
        protocol={"sigma": 0.2},
        timing={"round_timeout": 0.5, "rejoin_timeout": 120, "start_timeout": 120},
        rate_hz=20,
        tolerance=1e-6,
    )
    # The hosts share /dev/shm, which must not carry their messages.
    lab.environment |= {
        "ROS_STATIC_PEERS": ";".join(ADDRESSES),
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }
    roles = [[f"--channel={lab.record}"], *(["--robots", name] for name in "abc")]
    channel, *_ = (
        lab.spawn("host", lab.scenario, *role, prefix=["ip", "netns", "exec", host])
        for host, role in zip(hosts, roles, strict=True)
    )
    lab.rounds_pass(5)
    nft = f"ip netns exec {hosts[3]} nft"
    drop(hosts[3], "cut", "input")
    drop(hosts[3], "cut", "output")
    lab.idle(5)
    shell(f"{nft} delete table ip cut")

    assert lab.ended(channel) == 0
    states = Record(lab.record).states()
    assert np.isnan(states[:, 2, 0]).sum() >= 3 and "'c' rejoined" in lab.log
    assert not np.isnan(states[-1]).any() and spread(states[-1]) <= 1e-6
    assert verify(lab.record).ok
    rules = subprocess.check_output(f"{nft} list ruleset".split(), text=True)
    assert "counter packets" in rules and "counter packets 0 " not in rules

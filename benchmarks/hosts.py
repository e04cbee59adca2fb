"""Hosts in network namespaces, on a bridge with no route out."""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager


class NoNamespaces(Exception):
    pass


def shell(command: str) -> None:
    subprocess.run(command.split(), check=True)


class Hosts:
    def __init__(self, count: int) -> None:
        self.switch, *self.names = (f"consensus-{os.getpid()}-{i}" for i in range(count + 1))
        self.addresses = [f"10.77.0.{index + 1}" for index in range(count)]
        # The hosts share /dev/shm, which must not carry their messages.
        self.environment = {
            "ROS_STATIC_PEERS": ";".join(self.addresses),
            "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        }

    def prefix(self, host: int) -> list[str]:
        """What makes a command run on this host."""
        return ["ip", "netns", "exec", self.names[host]]

    def limit(self, host: int, kilobits: int) -> None:
        """Per second, in each direction, with a queue of 0.2 s."""
        rule = f"root tbf rate {kilobits}kbit burst 4kb latency 200ms"
        shell(f"tc -n {self.names[host]} qdisc add dev eth0 {rule}")
        shell(f"tc -n {self.switch} qdisc add dev port{host} {rule}")

    def bytes_sent_and_received(self, host: int) -> tuple[int, int]:
        command = ["ip", "-json", "-stats", "-n", self.names[host], "link", "show", "eth0"]
        counters = json.loads(subprocess.check_output(command))[0]["stats64"]
        return counters["tx"]["bytes"], counters["rx"]["bytes"]


@contextmanager
def open_hosts(count: int) -> Iterator[Hosts]:
    hosts = Hosts(count)
    if os.geteuid() != 0 or not shutil.which("ip"):
        raise NoNamespaces("needs root and iproute2")
    if subprocess.run(["ip", "netns", "add", hosts.switch]).returncode:
        raise NoNamespaces("this root may not create network namespaces")
    try:
        shell(f"ip -n {hosts.switch} link add air up type bridge")
        for index, (name, address) in enumerate(zip(hosts.names, hosts.addresses, strict=True)):
            shell(f"ip netns add {name}")
            peer = f"type veth peer name eth0 netns {name}"
            shell(f"ip -n {hosts.switch} link add port{index} up master air {peer}")
            shell(f"ip -n {name} address add {address}/24 dev eth0")
            shell(f"ip -n {name} link set eth0 up")
            shell(f"ip -n {name} link set lo up")
        yield hosts
    finally:
        for name in (*hosts.names, hosts.switch):
            subprocess.run(["ip", "netns", "delete", name])

"""Four hosts in network namespaces, on a bridge with no route out, with a fifth of packets lost."""

import shutil
import subprocess

import numpy as np
import pytest

from benchmarks.hosts import NoNamespaces, open_hosts, shell
from consensus_ros import Record, verify
from consensus_ros.model.arrays import spread
from support import recorded_states, robots_at

pytestmark = [pytest.mark.ros, pytest.mark.slow]


def drop(host, table, hook, which=""):
    nft = f"ip netns exec {host} nft add"
    shell(f"{nft} table ip {table}")
    shell(f"{nft} chain ip {table} {hook} {{ type filter hook {hook} priority 0 ; }}")
    shell(f"{nft} rule ip {table} {hook} meta {hook[0]}ifname eth0 {which} counter drop")


@pytest.fixture
def hosts():
    if not shutil.which("nft"):
        pytest.skip("needs nftables")
    try:
        with open_hosts(4) as hosts:
            for name in hosts.names:
                drop(name, "loss", "input", "numgen random mod 100 < 20")
            yield hosts
    except NoNamespaces as reason:
        pytest.skip(str(reason))


def test_robots_agree_through_packet_loss_and_a_five_second_cut(hosts, lab):
    lab.write(
        robots=robots_at([0, 0], [4, 1], [1, 5]),
        protocol={"sigma": 0.2},
        timing={"round_timeout": 0.5, "rejoin_timeout": 120, "start_timeout": 120},
        rate_hz=20,
        tolerance=1e-6,
    )
    lab.environment |= hosts.environment
    roles = [[f"--channel={lab.record}"], *(["--robots", name] for name in "abc")]
    channel, *_ = (
        lab.spawn("host", lab.scenario, *role, prefix=hosts.prefix(host))
        for host, role in enumerate(roles)
    )
    lab.rounds_pass(5)
    nft = f"ip netns exec {hosts.names[3]} nft"
    with lab.freeze(channel):  # Or the robots might agree before the cut is made.
        drop(hosts.names[3], "cut", "input")
        drop(hosts.names[3], "cut", "output")
    lab.idle(5)
    lab.until(lambda: np.isnan(recorded_states(lab.record)[-3:, 2]).all(), "rounds without 'c'")
    shell(f"{nft} delete table ip cut")

    assert lab.ended(channel) == 0
    states = Record(lab.record).states()
    assert np.isnan(states[:, 2, 0]).sum() >= 3 and "'c' rejoined" in lab.log
    assert not np.isnan(states[-1]).any() and spread(states[-1]) <= 1e-6
    assert verify(lab.record).ok
    rules = subprocess.check_output(f"{nft} list ruleset".split(), text=True)
    assert "counter packets" in rules and "counter packets 0 " not in rules

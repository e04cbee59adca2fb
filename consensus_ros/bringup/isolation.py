"""Keeping a simulated run from looking beyond this machine, and apart from every other run."""

import os
import random
import socket
from contextlib import ExitStack

from consensus_ros.errors import InputError, RunError
from consensus_ros.scenario.types import Scenario

_PRIVATE_DOMAINS = range(40, 102)
_LEADING_OFF_THE_MACHINE = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS_LOCALHOST_ONLY",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
)
_CYCLONE_SETTINGS = (
    "<CycloneDDS><Domain><Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>119</MaxAutoParticipantIndex></Discovery></Domain></CycloneDDS>"
)
"""On localhost, Cyclone DDS otherwise admits about 10 processes on Humble and 32 on Jazzy."""


def local_environment() -> dict[str, str]:
    """This process's environment, changed so that DDS looks for no other host."""
    environment = {k: v for k, v in os.environ.items() if k not in _LEADING_OFF_THE_MACHINE}
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment["CYCLONEDDS_URI"] = _CYCLONE_SETTINGS  # A user's own may name other hosts.
    if environment.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def shell_domain() -> int | None:
    text = os.environ.get("ROS_DOMAIN_ID", "").strip()
    if text and not (text.isdecimal() and int(text) <= 232):
        raise InputError(f"ROS_DOMAIN_ID is '{text}'; it must be a whole number from 0 to 232")
    return int(text) if text else None


def claim_domain(scenario: Scenario, cleanup: ExitStack) -> int:
    """A ROS domain for a simulated run, which no other run can have until `cleanup` closes.

    Ideal robots use the shell's domain if it has one. Robots that publish `cmd_vel` never do, since
    a real base on this very machine may be listening there.
    """
    usual = shell_domain()
    if usual is not None and not scenario.motion.drives and reserve(usual, cleanup):
        return usual
    return claim_unused_domain(cleanup)


def claim_unused_domain(cleanup: ExitStack) -> int:
    for domain in random.SystemRandom().sample(_PRIVATE_DOMAINS, len(_PRIVATE_DOMAINS)):
        if domain != shell_domain() and _is_unused(domain) and reserve(domain, cleanup):
            return domain
    raise RunError("every ROS domain for simulated runs is taken; wait for another run to end")


def reserve(domain: int, cleanup: ExitStack) -> bool:
    """The kernel frees an abstract socket's name when its process dies, however it dies."""
    lock = cleanup.enter_context(socket.socket(socket.AF_UNIX))
    try:
        lock.bind(f"\0consensus_ros/domain/{domain}")
    except OSError:
        return False
    return True


def _is_unused(domain: int) -> bool:
    """Whether the ports of a domain's first DDS participants are free."""
    for participant in range(4):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("127.0.0.1", 7410 + 250 * domain + 2 * participant))
            except OSError:
                return False
    return True

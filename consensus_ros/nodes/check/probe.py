"""A node that hears one robot just as its robot node would, and keeps what it hears."""

import dataclasses
from typing import NamedTuple

from geometry_msgs.msg import Pose as PoseMessage

from consensus_ros.model.status import Phase
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.localisation.tracking import Checks
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.nodes.hardware.pose_input import PoseInput
from consensus_ros.nodes.hardware.sensors import listen_to_scans
from consensus_ros.nodes.hardware.velocity_output import VelocityOutput
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.scenario.autopilots import new_autopilot
from consensus_ros.scenario.swarm import Swarm
from consensus_ros.scenario.wiring import base_wiring


class HeardPose(NamedTuple):
    arrival: float
    age: float | None
    """By this host's date and the stamp, so with the offset between the two clocks."""
    raw: PoseMessage
    reading: Pose
    """Of the base, by the declared mount."""


class HeardScan(NamedTuple):
    arrival: float
    delay: float
    """From its last ray, as the robot judges that."""
    scan: Scan


class Probe(SwarmNode):
    """It publishes nothing until it is asked to send a command."""

    def __init__(self, swarm: Swarm, robot: int) -> None:
        self.name, self.robot = swarm.names[robot], robot
        self.other_names = [name for name in swarm.names if name != self.name]
        super().__init__("check", namespace=self.name, enable_rosout=False)
        self.world_frame, self.mark = swarm.scenario.world_frame, Pose.of(swarm.start_poses[robot])
        wiring = base_wiring(swarm.scenario, robot)
        topics = {
            key: self.resolve_topic_name(topic)
            for key, topic in dataclasses.asdict(wiring).items()
            if key.endswith("_topic") and topic
        }
        self.wiring = dataclasses.replace(wiring, **topics)
        self.is_driven = swarm.scenario.is_driven(robot)
        # How far the base differs from the declared one is just what is to be measured.
        own = slice(robot, robot + 1)
        self.autopilot = new_autopilot([swarm], own, self.wiring, self.now(), Checks.JUMPS)
        self.autopilot.on_beacon(self.now(), Phase.WAITING, 0)
        self.poses: list[HeardPose] = []
        self.scans: list[HeardScan] = []
        localisation = self.autopilot.localisation
        self.pose_input = PoseInput(self, self.wiring, localisation, self._on_pose)
        self.wheels = VelocityOutput(self, self.wiring, self.pose_input, localisation)
        if self.autopilot.scanner:
            listen_to_scans(
                self, self.wiring, self.autopilot, self.wheels.base_clock, self._on_scan
            )
        self.every(0.2, self._inspect, real_time=True)

    @property
    def why_unfit(self) -> str | None:
        """What its robot node would say."""
        return self.autopilot.why_unfit(self.now()).get(0)

    def _inspect(self) -> None:
        self.pose_input.inspect()
        self.wheels.inspect()
        wheels = None if self.is_driven else self.wheels.trouble
        self.autopilot.wiring_trouble = self.pose_input.trouble or wheels

    def _on_pose(self, stamp: int, raw: PoseMessage, reading: Pose) -> None:
        age = self.date() - stamp / 1e9 if stamp else None
        self.poses.append(HeardPose(self.now(), age, raw, reading))

    def _on_scan(self, _stamp: float, scan: Scan) -> None:
        assert self.autopilot.scanner is not None
        self.scans.append(HeardScan(self.now(), self.now() - self.autopilot.scanner.stamp, scan))

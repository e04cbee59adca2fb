"""Finding one robot's pose, and its odometry's frame, in the transforms of TF."""

from collections.abc import Sequence
from typing import NamedTuple

from consensus_ros.errors import listing
from consensus_ros.motion.kinematics import Pose

_DEEPEST = 30


class Reading(NamedTuple):
    pose: Pose
    is_odometry: bool


class FrameTree:
    """Static transforms join frames into rigid bodies. Only two that move matter: the robot's
    own, and the one from the world to its odometry.
    """

    def __init__(self, world: str, robot_frames: Sequence[str]) -> None:
        """`robot_frames` are the names that the robot may have, the best first."""
        self._world, self._names = world, robot_frames
        self._static: dict[str, tuple[str, Pose]] = {}
        self._moving: dict[str, str] = {}
        """The parent of each frame that moves."""
        self._name: str | None = None

    def add_static(self, parent: str, child: str, pose: Pose) -> None:
        self._static[child] = parent, pose

    def add_moving(self, parent: str, child: str) -> None:
        self._moving[child] = parent

    def choose_frame(self) -> str | None:
        """Settle on the best of the robot's names that moves. Returns what is wrong."""
        moving = (name for name in self._names if self._body_of(name)[0] in self._moving)
        self._name = self._name or next(moving, None)
        if self._name is None:
            seen = listing(sorted(self._moving)) if self._moving else "none"
            return (
                f"no frame {listing(self._names)} moves on TF; set motion.base.tf_frame to the "
                f"robot's, of these that do: {seen}"
            )
        if self._in_the_world(self._parent) is None and "odom" not in self._parent:
            return (
                f"its frame hangs from '{self._parent}', which is not the world frame "
                f"'{self._world}'; set world_frame: {self._body_of(self._parent)[0]}"
            )
        return None

    def is_the_robots(self, child: str) -> bool:
        return self._name is not None and child == self._body_of(self._name)[0]

    def reading(self, transform: Pose) -> Reading | None:
        """From the transform that `is_the_robots`."""
        assert self._name is not None
        pose = transform.then(self._body_of(self._name)[1])
        if "odom" in self._parent:
            return Reading(pose, is_odometry=True)
        parent = self._in_the_world(self._parent)
        return None if parent is None else Reading(parent.then(pose), is_odometry=False)

    def is_its_odometrys(self, child: str) -> bool:
        has_odometry = self._name is not None and "odom" in self._parent
        return has_odometry and child == self._body_of(self._parent)[0]

    def odometry_frame(self, parent: str, transform: Pose) -> Pose | None:
        """In the world, from the transform that `is_its_odometrys`."""
        above = self._in_the_world(parent)
        return above.then(transform).then(self._body_of(self._parent)[1]) if above else None

    @property
    def _parent(self) -> str:
        assert self._name is not None
        return self._moving.get(self._body_of(self._name)[0], "")

    def _in_the_world(self, frame: str) -> Pose | None:
        (top, pose), (worlds_top, world) = self._body_of(frame), self._body_of(self._world)
        return pose.seen_from(world) if top == worlds_top else None

    def _body_of(self, frame: str) -> tuple[str, Pose]:
        """The topmost frame that static transforms lead to, and this one's pose in it."""
        pose = Pose.of([0, 0, 0])
        for _ in range(_DEEPEST):  # A loop of frames must not hang the node.
            if frame not in self._static:
                break
            frame, step = self._static[frame]
            pose = step.then(pose)
        return frame, pose

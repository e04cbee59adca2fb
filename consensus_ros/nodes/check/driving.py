"""One robot's short drive, and what it shows."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros.motion.calibration.response import Move, tracked_frame
from consensus_ros.motion.calibration.scan_mount import find_mount
from consensus_ros.motion.kinematics import Pose
from consensus_ros.motion.settings import SLOWER_THAN_DECLARED, Motion
from consensus_ros.motion.sources.scan import Scan
from consensus_ros.nodes.check.fleet import Fleet
from consensus_ros.nodes.check.listening import UNITS, in_other_units, swapped, with_other_axis
from consensus_ros.nodes.check.probe import HeardPose, Probe
from consensus_ros.nodes.check.report import Fault, Row

ROOM_NEEDED = 0.2
"""Metres all round, since a wrong mount may hide which way a robot will go."""
_TURN, _TURN_RATE, _DISTANCE, _SPEED = 0.75, 0.6, 0.1, 0.1
"""However late it answers, a base that does twice as much keeps to 20 cm and a quarter turn."""
_CREEP, _CREEPING_SPEEDS = 0.02, (0.01, 0.02, 0.03, 0.05, 0.08)
_LONGEST_LATENCY = 1.0
_MOVED = 0.15
"""A base that does less than this share of a command has not followed it."""
_GAIN_OF_ANOTHER_UNIT = 30
"""No wheel is this far off, and centimetres give 100."""
_WRONG_LEVER, _WRONG_YAW = 0.03, 0.2


@dataclass
class Findings:
    row: Row
    faults: list[Fault] = field(default_factory=list)
    latency: float | None = None
    min_speed: float | None = None

    def add(self, text: str, **keys: object) -> "Findings":
        self.faults.append(Fault(self.row["robot"], text, keys))
        return self


class TrialDrive:
    """A turn, which takes no room; a step forward; and ever faster creeping, until it moves."""

    def __init__(self, fleet: Fleet, probe: Probe, motion: Motion) -> None:
        self._fleet, self._probe, self._motion = fleet, probe, motion
        self._found = Findings({"robot": probe.name})
        self._scans: list[tuple[Pose, Scan]] = []
        self._rest = max(_LONGEST_LATENCY, motion.longest_latency) + 0.6

    def run(self) -> Findings:
        found, motion = self._found, self._motion
        if (room := self._fleet.free_room(self._probe)) < ROOM_NEEDED:
            return found.add(f"it has {room:.2f} m of room, and needs {ROOM_NEEDED} m to be driven")
        before = {other: other.poses[-1] for other in self._fleet.probes}
        rate = min(_TURN_RATE, motion.max_turn_rate)
        turn = self._move(0, rate, _TURN / rate)
        if fault := self._fault_in_the_turn(before):
            found.faults.append(fault)
            return found
        speed = min(_SPEED, motion.max_speed)
        drive = self._move(speed, 0, _DISTANCE / speed)
        if not self._judge_gains(turn, drive):
            return found
        self._judge_mounts(turn, drive)
        self._find_dead_band(abs(drive.travel) / drive.told_distance, speed)
        return found

    def _move(self, speed: float, turn: float, seconds: float) -> Move:
        """The last scan before and after it is kept, with the pose at which it was taken."""
        first = self._probe.scans[-1:]
        move = self._fleet.move(self._probe, speed, turn, seconds, self._rest)
        if first:
            self._scans = self._scans or [(move.before, first[0].scan)]
            self._scans.append((move.after, self._probe.scans[-1].scan))
        return move

    def _fault_in_the_turn(self, before: dict[Probe, HeardPose]) -> Fault | None:
        probe = self._probe
        turned = {other: _rotation(pose, other.poses[-1]) for other, pose in before.items()}
        own = turned.pop(probe)
        if np.linalg.norm(own) > _MOVED * _TURN:
            axis = "xyz"[int(np.abs(own).argmax())]
            # No tracker has x up, so the gains will have to show what such a turn is.
            return None if axis in ("x", probe.wiring.up_axis) else with_other_axis(probe, axis)
        for other, rotation in turned.items():
            if np.linalg.norm(rotation) > _MOVED * _TURN:
                return swapped(probe, f"when it is told to turn, the pose of '{other.name}' turns")
        return None

    def _judge_gains(self, turn: Move, drive: Move) -> bool:
        """False if nothing more can be measured."""
        found, probe, motion = self._found, self._probe, self._motion
        # The guards stop it at once, so the distance that it was told is short.
        told_distance, told_angle = drive.told_distance, turn.told_angle
        if (seen := abs(drive.travel)) > 1.5 * _DISTANCE + _GAIN_OF_ANOTHER_UNIT * told_distance:
            unit = min(UNITS, key=lambda unit: abs(UNITS[unit] * seen - told_distance))
            found.faults.append(in_other_units(probe, unit))
            return False
        if told_distance < _DISTANCE / 3 or told_angle < _TURN / 3:
            reason = probe.autopilot.troubles(probe.now()).get(0, "something came near")
            found.add(f"its guards stopped it, as {reason}")
            return False
        gain, turn_gain = seen / told_distance, turn.turn / told_angle
        found.row |= {"speed gain": f"{gain:.2f}", "turn gain": f"{turn_gain:.2f}"}
        if gain < _MOVED:
            found.add(
                "it does not drive; most likely its motors are off, or a multiplexer or a safety "
                f"stop holds it, or it ignores {_SPEED} m/s, or its pose is frozen"
            )
            return False
        is_sound = 0.6 <= gain <= 1.4 and 0.6 <= turn_gain <= 1.4
        if abs(turn_gain) < _MOVED:
            found.add("it cannot turn on the spot, which the steering needs; use a base that can")
        elif turn_gain < 0:
            found.add("it turns the wrong way; its motors are swapped, or its pose is mirrored")
        elif not is_sound:
            found.add(
                f"it does {gain:.0%} of a speed and {turn_gain:.0%} of a turn; check its wheel "
                "radius and track, and any collision monitor"
            )
        turns = abs(turn_gain) >= _MOVED
        found.latency = latency = (turn if turns else drive).latency(of_the_turn=turns)
        found.row["latency"] = f"{latency:.2f} s"
        self._rest = latency + 0.7
        if latency > (1 + SLOWER_THAN_DECLARED) * motion.latency + 0.05:
            found.add(f"it answers after {latency:.2f} s; set motion.latency as below")
        return is_sound

    def _judge_mounts(self, turn: Move, drive: Move) -> None:
        found, wiring, frame = self._found, self._probe.wiring, tracked_frame(turn, drive)
        mount = _tidy(frame.then(Pose.of(wiring.pose_mount)).rows()[0].tolist())
        is_off = abs(frame.position[0]) > _WRONG_LEVER or abs(frame.yaw[0]) > _WRONG_YAW
        found.row["pose mount"] = str(mount if is_off else wiring.pose_mount)
        if is_off:
            text = "its pose is not that of its axle, facing forward"
            if abs(frame.yaw[0]) > math.pi - _WRONG_YAW:
                text += "; but if you saw it drive backward, mend its motors' direction instead"
            found.add(text, pose_mount=mount)
            to_base = Pose.of(wiring.pose_mount).then(Pose.of(mount).inverse())
            self._scans = [(pose.then(to_base), scan) for pose, scan in self._scans]
        if not self._scans:
            return
        seen = find_mount(self._scans, wiring.scan_mount, self._motion.radius)
        if seen is None:
            found.row["scan mount"] = "not measured: too little in view, or things moved"
            return
        off = Pose.of(seen.pose).seen_from(Pose.of(wiring.scan_mount)).rows()[0]
        is_off = math.hypot(*off[:2]) > _WRONG_LEVER or abs(off[2]) > _WRONG_YAW
        mount = _tidy(list(seen.pose)) if is_off else list(wiring.scan_mount)
        hangs = wiring.scan_upside_down != seen.is_mirrored
        found.row["scan mount"] = f"{mount}, upside down" if hangs else str(mount)
        if seen.is_mirrored:
            text = f"its scanner is {'upside down' if hangs else 'not upside down'}"
            found.add(text, scan_mount=mount, scan_upside_down=hangs)
        elif is_off:
            found.add("its scanner is turned, or sits elsewhere, than declared", scan_mount=mount)

    def _find_dead_band(self, gain: float, moved_at: float) -> None:
        """A speed that the base ignores takes no room, so this costs one creep at most."""
        found = self._found
        for speed in (speed for speed in _CREEPING_SPEEDS if speed < moved_at):
            creep = self._move(speed, 0, _CREEP / speed)
            if abs(creep.travel) > gain * creep.told_distance / 2:
                moved_at = speed
                break
        found.min_speed, found.row["moves from"] = moved_at, f"{moved_at:g} m/s"
        if moved_at > max(self._motion.min_speed, _CREEPING_SPEEDS[0]):
            found.add(f"it ignores speeds below {moved_at:g} m/s; set motion.min_speed as below")


def _rotation(before: HeardPose, after: HeardPose) -> np.ndarray:
    """As a vector along its axis, in the tracker's own frame."""
    quaternions = (heard.raw.orientation for heard in (before, after))
    first, second = (Rotation.from_quat([q.x, q.y, q.z, q.w]) for q in quaternions)
    return np.asarray((second * first.inv()).as_rotvec())


def _tidy(mount: list[float]) -> list[float]:
    """To centimetres. A yaw near a right angle is one, as so short a drive cannot tell better."""
    x, y, yaw = mount
    square = round(yaw / (math.pi / 2)) * math.pi / 2
    yaw = round(square, 4) if abs(yaw - square) < _WRONG_YAW / 2 else round(yaw, 2)
    return [round(x, 2) + 0.0, round(y, 2) + 0.0, yaw + 0.0]

"""How a planar base moves. A pose is (x, y, yaw); a command is (forward, left, turn) per second."""

import numpy as np

from consensus_ros.model.arrays import Array

MOTION_STEP = 0.05
"""The longest time between two velocity commands."""


def wrap(angles: Array) -> Array:
    """The same directions, in [-π, π)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def rotate(vectors: Array, angles: Array | float) -> Array:
    cos, sin = np.cos(angles), np.sin(angles)
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def compose(frame: Array, pose: Array) -> Array:
    """A pose that is given relative to the pose `frame`, in the frame that `frame` is given in."""
    position = frame[..., :2] + rotate(pose[..., :2], frame[..., 2])
    return np.concatenate([position, wrap(frame[..., 2:] + pose[..., 2:])], axis=-1)


def advance(poses: Array, commands: Array, duration: float) -> Array:
    """Follow constant commands exactly: along an arc, or a line where the turn rate is zero."""
    turn = commands[..., 2] * duration
    chord = (
        rotate(commands[..., :2], turn / 2) * (duration * np.sinc(turn / (2 * np.pi)))[..., None]
    )
    return compose(poses, np.concatenate([chord, turn[..., None]], axis=-1))

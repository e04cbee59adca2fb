"""What every update rule answers."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from consensus_ros.model.arrays import Array
from consensus_ros.model.channel import Channel

Numbers = Any
"""A float in a controller node, or in the simulator an array with one for each robot.

Rules are plain arithmetic, so both give the same bits. A union of the two types would make every
user's rule fail its type check.
"""
Signal = Sequence[Numbers] | Array
"""An entry per number that robots send: one robot's own values, or the sums that it hears."""


class Superposition(NamedTuple):
    """What a robot receives in a round, for one of the numbers that all robots send."""

    state_sum: Numbers
    """Y: the neighbours' values, each times its gain."""
    gain_sum: Numbers
    """Y': the sum of the gains."""


class UpdateRule:
    """A rule defines `update`. One with memory also sets `memory` and extends `next_signal`."""

    memory = 0
    """How many vectors a robot remembers from round to round, and sends after its position.

    Each has as many coordinates as the position. They start at zero, stay as they are while the
    robot hears nobody, and like the position must stay within reach. The wire carries up to 3.
    """
    remembers_velocity = False
    """Whether the memory is a velocity, which a leader sets and a base feeds forward."""
    step_key: Literal["sigma", "epsilon"] | None = "sigma"
    """The key under `protocol` that sets the step."""
    depends_on_origin = False
    """Whether shifting all robots changes how they move. Signals then count from zero."""
    decodes_neighbours = False
    """Whether each neighbour needs a slot of its own, in place of one sum over all."""
    noise_warning: str | None = None
    """What to tell a user whose channel has receiver noise."""
    divergence_advice = "use a smaller step, or protocol.decay: true"

    def update(self, value: Numbers, heard: Superposition, step: Numbers) -> Numbers:
        """The next value of one number of the signal."""
        raise NotImplementedError

    def next_signal(
        self,
        signal: Signal,
        sums: Signal,
        gain_sum: Numbers,
        step: Numbers,
        period: float,
    ) -> list[Numbers]:
        """Update each number by itself. A rule whose memory acts on its position adds that here.

        In the plane, `signal`, `sums` and the result are each [x, y, memory x, memory y, ...].
        `period` is the time between two rounds in seconds, and 0 without a `rate_hz`.
        """
        # By index, which on an array is several times as fast as iterating over it.
        return [
            self.update(signal[index], Superposition(sums[index], gain_sum), step)
            for index in range(len(signal))
        ]

    def default_step(self, channel: Channel) -> Array | float:
        """The step, shared or per robot, for a rule without a σ where no `epsilon` is given."""
        return 1.0

    def largest_safe_step(self, channel: Channel) -> float:
        """An `epsilon` from here up may make the run diverge."""
        return float("inf")

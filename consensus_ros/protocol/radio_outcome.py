"""What the robots' simulated radios add to how a run ends."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Mask, chosen
from consensus_ros.model.topology import reached_from, strong_components
from consensus_ros.protocol.events import Ending, Outcome
from consensus_ros.radio.transceiver import Transceiver
from consensus_ros.scenario.swarm import Swarm

_TURNS_TO_HEAR_SOMEONE, _TURNS_TO_HEAR_ALL = 2, 10
"""A run in which each robot sends fewer times is too short to blame the link."""


class Radios:
    def __init__(self, swarm: Swarm, radios: Sequence[Transceiver]) -> None:
        self._swarm, self._radios = swarm, radios

    def are_done(self, present: Mask) -> bool:
        """Whether each robot has found out by itself that the run may end."""
        return all(self._radios[robot].is_done for robot in chosen(present))

    def failure(self, present: Mask, is_last: bool) -> Ending | None:
        """For a fault that the radios cannot master. Some count only once the run is over."""
        is_over, turns = is_last or self.are_done(present), self._radios[0].turns
        for robot in chosen(present):
            radio = self._radios[robot]
            cause = radio.watch.fault
            if is_over and turns >= _TURNS_TO_HEAR_SOMEONE and radio.why_it_heard_too_little:
                cause = radio.why_it_heard_too_little.value
            if cause:
                name = self._swarm.names[robot]
                return Ending(Outcome.FAILED, f"the radio of '{name}' says that {cause}")
        if is_over and turns >= _TURNS_TO_HEAR_ALL and self._are_split(present):
            cure = "raise radio.snr_db, or the gains of the links between them"
            return Ending(Outcome.FAILED, f"some groups of robots never heard each other; {cure}")
        return None

    def _are_split(self, present: Mask) -> bool:
        arcs, leaders = self._swarm.arcs, self._swarm.scenario.leaders
        links = zip(arcs.senders.tolist(), arcs.receivers.tolist(), strict=True)
        heard = np.array([self._radios[to].has_heard(sender) for sender, to in links])
        graph = arcs.size, arcs.senders[heard], arcs.receivers[heard]
        if leaders:
            return not reached_from(*graph, leaders)[present].all()
        return len(set(strong_components(*graph)[present].tolist())) > 1

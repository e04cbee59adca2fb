"""The medium that a scenario asks for."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.model.arrays import Array, known
from consensus_ros.model.batching import Batched, along
from consensus_ros.model.medium import Medium, SummingMedium, TdmaMedium
from consensus_ros.radio.front_ends import AIRS
from consensus_ros.radio.medium import RadioMedium
from consensus_ros.radio.transceiver import Transceiver
from consensus_ros.scenario.connectivity import leaderless
from consensus_ros.scenario.radio_link import new_link, role_of
from consensus_ros.scenario.swarm import Swarm


def new_medium(swarms: Sequence[Swarm]) -> Medium:
    """The medium for one swarm, or for several of one scenario side by side."""
    scenario, channels = swarms[0].scenario, [swarm.new_channel() for swarm in swarms]
    if scenario.radio is not None:
        (swarm,), settings = swarms, scenario.radio
        radios = new_link(swarm), [role_of(swarm, robot) for robot in range(swarm.size)]
        return RadioMedium(channels[0], *radios, AIRS[settings.air], settings.snr_db, swarm.seed)
    if scenario.rule.decodes_neighbours:
        return TdmaMedium(channels, scenario.slots, scenario.rounds, scenario.uses_metropolis)
    medium = SummingMedium(channels, scenario.slots, scenario.rounds)
    if scenario.leaders and scenario.rule.remembers_velocity:
        return WithLeaderTimeout(medium, swarms)
    return medium


def radios_in(medium: Medium | None) -> Sequence[Transceiver]:
    return medium.radios if isinstance(medium, RadioMedium) else ()


class WithLeaderTimeout(Batched):
    """Followers that have lost every leader would keep its last velocity for ever.

    Plain sums cannot tell them so, as a radio's counter does. They are left out of the round,
    and hold still as in silence.
    """

    per_trial = along(0, "_medium", "_swarms")

    def __init__(self, medium: Medium, swarms: Sequence[Swarm]) -> None:
        self._medium, self._swarms = medium, list(swarms)
        self._by_range = swarms[0].scenario.topology.kind == "range"

    def transmit(self, signals: Array, positions: Array) -> Array:
        if self._by_range or np.isnan(positions[0]).any():
            signals = signals.copy()
            for trial, swarm in enumerate(self._swarms):
                own = positions[:, trial].T
                if self._by_range or not known(own).all():
                    lost = leaderless(swarm, known(own), own if self._by_range else None)
                    signals[:, trial, lost] = np.nan
        return self._medium.transmit(signals, positions)

    def last_round(self) -> tuple[Array, Array | None]:
        return self._medium.last_round()

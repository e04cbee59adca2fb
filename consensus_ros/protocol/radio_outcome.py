"""What the robots' simulated radios add to how a run ends."""

from collections.abc import Sequence

from consensus_ros.model.arrays import Mask, chosen
from consensus_ros.protocol.events import Ending, Outcome
from consensus_ros.radio.transceiver import Transceiver


class Radios:
    def __init__(self, names: Sequence[str], radios: Sequence[Transceiver]) -> None:
        self._names, self._radios = names, radios

    def are_done(self, present: Mask) -> bool:
        """Whether each robot has found out by itself that the run may end."""
        return all(self._radios[robot].is_done for robot in chosen(present))

    def failure(self, present: Mask, is_over: bool) -> Ending | None:
        """For a fault that a radio cannot master. Some count only once the run `is_over`."""
        for robot in chosen(present):
            watch = self._radios[robot].watch
            unheard = watch.fault_of_the_whole_run if is_over else None
            if cause := watch.fault or (unheard and unheard.value):
                return Ending(
                    Outcome.FAILED, f"the radio of '{self._names[robot]}' says that {cause}"
                )
        return None

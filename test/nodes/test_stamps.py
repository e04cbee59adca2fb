"""Messages that overtake /clock, as after a node's start or a stall."""

from types import SimpleNamespace

import pytest

from consensus_ros.motion.sender_clock import SenderClock
from consensus_ros.protocol.messages import UnusableMessage
from support import needs_ros

needs_ros()
from std_msgs.msg import Header  # noqa: E402

from consensus_ros.nodes.hardware.clocks import usable_stamp  # noqa: E402


@pytest.mark.parametrize(
    ("clock", "skew", "stamp", "usable"),
    [
        (0, 0, 3, False),
        (5, 0, 5.2, True),
        (5, 0, 5.3, False),
        (5, 40, 45.2, True),
        (5, 40, 46, False),
    ],
)
def test_a_stamp_from_after_the_simulated_clock_is_not_used(clock, skew, stamp, usable):
    node = SimpleNamespace(uses_sim_time=True, now=lambda: clock, date=lambda: clock)
    sender, header = SenderClock(), Header()
    if clock:
        sender.time_of(clock - 1 + skew, clock - 1)
    header.stamp.sec, header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
    if usable:
        assert usable_stamp(node, header, sender) == pytest.approx(stamp)
    else:
        with pytest.raises(UnusableMessage):
            usable_stamp(node, header, sender)

"""A node's troubles, in its log and on /diagnostics."""

from collections import Counter
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.publisher import Publisher

_HARMLESS_REASONS = ("duplicate", "stale", "before /clock")
"""Repeats and the order of arrival cause these, so they are counted without a warning."""
_CURES = {
    "other scenario": "give every host the same scenario",
    "foreign run": "is a second channel node running in this ROS domain?",
    "out of reach": "check the frame of the robot's pose",
}


def status(name: str, trouble: str | None, ok_text: str, **values: object) -> DiagnosticStatus:
    return DiagnosticStatus(
        name=f"consensus_ros: {name}",
        hardware_id=name,
        level=DiagnosticStatus.WARN if trouble else DiagnosticStatus.OK,
        message=trouble or ok_text,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


class Health:
    """Publishes once a second, from the first time that there is something to say."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher: Publisher | None = None
        self._trouble: str | None = None
        self._warned: set[tuple[str, str]] = set()
        self.dropped: Counter[str] = Counter()
        self.other_statuses: Callable[[], list[DiagnosticStatus]] = list
        """Further statuses to publish beside the node's own."""

    def drop(self, topic: str, reason: str, cure: str | None = None) -> None:
        """Count a message that was not used, and warn of the first of its kind."""
        self.dropped[reason] += 1
        if reason not in _HARMLESS_REASONS and (topic, reason) not in self._warned:
            self._warned.add((topic, reason))
            cure = cure or _CURES.get(reason, "further ones are counted on /diagnostics")
            self._node.get_logger().warning(f"dropped a message on {topic} ({reason}); {cure}")
            self.publish()

    def report(self, trouble: str | None) -> None:
        """Say what is wrong now, or None."""
        if trouble != self._trouble:
            self._trouble = trouble
            if trouble:
                self._node.get_logger().warning(trouble)
            self.publish()

    def publish(self) -> None:
        node = self._node
        if self._publisher is None:
            self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
            node.create_timer(1.0, self.publish, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if self._publisher.get_subscription_count():
            counts = {f"dropped {reason}": count for reason, count in self.dropped.items()}
            own = status(node.get_fully_qualified_name(), self._trouble, "ok", **counts)
            message = DiagnosticArray(status=[own, *self.other_statuses()])
            message.header.stamp = node.get_clock().now().to_msg()
            self._publisher.publish(message)

"""What all nodes share: described parameters, the scenario, time and health."""

import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.timer import Timer
from std_srvs.srv import Trigger

from consensus_ros.display import WORLD_FRAME
from consensus_ros.errors import InputError, listing
from consensus_ros.nodes.plumbing.health import Health
from consensus_ros.nodes.plumbing.requirements import require_ros_rule
from consensus_ros.scenario.document import brief, suggestion
from consensus_ros.scenario.loading import load
from consensus_ros.scenario.overrides import parse_overrides
from consensus_ros.scenario.swarm import Swarm

NO_CLOCK = "use_sim_time is set, but no time comes on /clock; start the simulator or unset it"
_SECONDS_UNTIL_CLOCK_IS_STOPPED = 2.0
_SECONDS_FOR_PHYSICS_TO_START = 10.0


@lru_cache(maxsize=1)
def load_swarm(scenario: str, assignments: tuple[str, ...]) -> Swarm:
    """Nodes in one process share what they work out from the scenario."""
    swarm = Swarm(load(scenario, parse_overrides(assignments)))
    require_ros_rule(swarm.scenario)
    return swarm


class SwarmNode(Node):
    makes_the_time = False
    """Whether this node publishes /clock. In physics, all others follow that."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.health = Health(self)
        self.exit_status: int | None = None
        """Set by a node whose work is done, to end its process."""
        self.world_frame = WORLD_FRAME
        self._scenario_warnings: tuple[str, ...] = ()
        self.uses_sim_time = bool(self.get_parameter("use_sim_time").value)
        self.on_simulator_reset: list[Callable[[], None]] = []
        """Called when simulated time has gone back."""
        self._last_tick = (0.0, time.monotonic())
        self._sim_time = self._time_before_resets = 0.0

    def on_shutdown(self) -> None:
        """Called, several times, before the ROS context shuts down, so a stop can be published."""

    def read_parameter(self, name: str, description: str, default: object = None) -> Any:
        """A read-only parameter of any type, so a wrong value gets our message, not rclpy's."""
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def parameter_error(self, name: str, value: object, cure: str) -> InputError:
        return InputError(f"{self.get_fully_qualified_name()}: {name} is {brief(value)}; {cure}")

    def warn_about_parameters(self) -> None:
        """Log the scenario's warnings and any unknown parameter, for a node started by itself."""
        for text in self._scenario_warnings:
            self.get_logger().warning(text)
        declared = list(self.get_parameters_by_prefix(""))
        for name in set(self._parameter_overrides) - set(declared):
            if not name.startswith("qos_overrides"):
                cure = suggestion(name, declared)
                self.get_logger().warning(f"there is no parameter '{name}'; {cure}")

    def warn(self, text: str) -> None:
        self.get_logger().warning(text)
        self.health.publish()

    def serve(self, name: str, action: Callable[[], tuple[bool, str]]) -> None:
        """Offer a Trigger service. `action` returns whether it succeeded, and a message."""

        def respond(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            response.success, response.message = action()
            self.get_logger().info(f"{name}: {response.message}")
            return response

        self.create_service(Trigger, name, respond)

    def read_swarm(self, default: str = "", shortcuts: tuple[str, ...] = ()) -> Swarm | None:
        """The swarm from the parameters `scenario` and `set`; None without a scenario."""
        scenario = self.read_parameter(
            "scenario", "A scenario file, or a shipped scenario's name.", default
        )
        changes = (
            self.read_parameter("set", "Changes to the scenario, as a list of 'key.path=value'.")
            or []
        )
        changes = changes if isinstance(changes, list) else [changes]
        if changes and not scenario:
            raise self.parameter_error("set", changes, "it needs a scenario to change")
        if not scenario:
            return None
        swarm = load_swarm(str(scenario), (*map(str, changes), *shortcuts))
        self._scenario_warnings = swarm.scenario.warnings
        self.world_frame = swarm.scenario.world_frame
        if swarm.scenario.motion.physics and not self.makes_the_time:
            self.set_parameters([Parameter("use_sim_time", value=True)])
            self.uses_sim_time = True
            self._last_tick = (0.0, time.monotonic() + _SECONDS_FOR_PHYSICS_TO_START)
        return swarm

    def own_index(self, swarm: Swarm) -> int:
        """A robot's name is the last part of its namespace."""
        name = self.get_namespace().rpartition("/")[2]
        if name not in swarm.names:
            cure = f"add `-r __ns:=/NAME` with one of {listing(swarm.names)}"
            raise self.parameter_error("the namespace", self.get_namespace(), cure)
        return swarm.names.index(name)

    def fleet_topic(self, topic: str) -> str:
        """A topic in the namespace that holds the robots and the channel."""
        return f"{self.get_namespace().rpartition('/')[0]}/{topic}"

    def now(self) -> float:
        """Seconds that never go back, neither when the date is set nor when a simulator resets."""
        if not self.uses_sim_time:
            return time.monotonic()
        before, self._sim_time = self._sim_time, self.date()
        if self._sim_time < before:
            self._time_before_resets += before - self._sim_time
            for callback in self.on_simulator_reset:
                callback()
        return self._time_before_resets + self._sim_time

    def date(self) -> float:
        """The seconds that this node would put in a stamp."""
        return self.get_clock().now().nanoseconds / 1e9

    def clock_is_stopped(self) -> bool:
        if not self.uses_sim_time:
            return False
        now, real = self.now(), time.monotonic()
        if now != self._last_tick[0]:
            self._last_tick = (now, real)
        return real - self._last_tick[1] > _SECONDS_UNTIL_CLOCK_IS_STOPPED

    def every(self, period: float, callback: Callable[[], None], real_time: bool = False) -> Timer:
        """A timer on the clock of `now`, or one that runs even while simulated time stands."""
        steady = real_time or not self.uses_sim_time
        clock = Clock(clock_type=ClockType.STEADY_TIME) if steady else self.get_clock()
        return self.create_timer(period, callback, clock=clock)

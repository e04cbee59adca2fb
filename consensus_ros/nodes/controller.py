"""The controller node. It sees its own robot's state, Y and Y', and nothing else."""

from typing import Any

from consensus_ros.model.rules import RULES
from consensus_ros.nodes.responder import Responder
from consensus_ros.nodes.swarm_node import SwarmNode
from consensus_ros.nodes.topics import wire_publisher, wire_subscription
from consensus_ros.nodes.wire import Setpoint, State, Sums


class ControllerNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("controller", **options)
        responder = self._responder()
        self._publish = wire_publisher(self, "setpoint")
        drop = self.health.drop
        wire_subscription(self, "state", State, lambda m: self._send(responder.on_state(m)), drop)
        wire_subscription(
            self, "superposition", Sums, lambda m: self._send(responder.on_sums(m)), drop
        )

    def _send(self, setpoint: Setpoint | None) -> None:
        if setpoint is not None:
            self._publish(setpoint)

    def _responder(self) -> Responder:
        swarm = self.read_swarm()
        rule, step, decay = RULES["superposition"], 0.5, False
        if swarm is not None:
            protocol = swarm.scenario.protocol
            rule, step, decay = (
                swarm.rule,
                float(swarm.steps[self.own_index(swarm)]),
                protocol.decay,
            )
            if protocol.kind in ("laplacian", "naive"):
                return Responder(rule, step, decay)
        sigma = self.setting(
            "sigma", "The share of the way to the neighbours' mean per round, in (0, 1).", step
        )
        if isinstance(sigma, bool) or not isinstance(sigma, int | float) or not 0 < sigma < 1:
            raise self.bad_setting("sigma", sigma, "it must lie strictly between 0 and 1")
        return Responder(rule, sigma, decay)

"""The controller node. It sees its own robot's state, Y and Y', and nothing else."""

import dataclasses
from typing import Any

from consensus_ros.agent.controller import Controller
from consensus_ros.model.rules import superposition
from consensus_ros.nodes.plumbing.swarm_node import SwarmNode
from consensus_ros.nodes.plumbing.topics import wire_publisher, wire_subscription
from consensus_ros.protocol.controller_side import ControllerSide
from consensus_ros.protocol.messages import State, Sums

_SIGMA_HELP = "The share of the way to the neighbours' mean per round, in (0, 1)."


class ControllerNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("controller", **options)
        self._side = ControllerSide(self._read_controller())
        self._publish = wire_publisher(self, "setpoint")
        wire_subscription(self, "state", State, self._on_state)
        wire_subscription(self, "superposition", Sums, self._on_sums)

    def _on_state(self, state: State) -> None:
        if setpoint := self._side.on_state(state):
            self._publish(setpoint)

    def _on_sums(self, sums: Sums) -> None:
        if setpoint := self._side.on_sums(sums):
            self._publish(setpoint)

    def _read_controller(self) -> Controller:
        """The scenario's rule, or without a scenario the paper's. The parameter `sigma` wins."""
        controller = Controller(superposition.RULE, step=0.5)
        if swarm := self.read_swarm():
            index = self.own_index(swarm)
            follows = index not in swarm.scenario.leaders
            controller = Controller.of(swarm.scenario, float(swarm.steps[index]), follows)
        if controller.rule.step_key != "sigma":
            return controller
        sigma = self.read_parameter("sigma", _SIGMA_HELP, controller.step)
        if not isinstance(sigma, float) or not 0 < sigma < 1:
            raise self.parameter_error("sigma", sigma, "it must lie strictly between 0 and 1")
        return dataclasses.replace(controller, step=sigma)

"""A user's own fading model or update rule, named as `module:object`."""

import importlib
from typing import Any

from consensus_ros.errors import InputError
from consensus_ros.model.fading import Fading
from consensus_ros.model.rules import RULES, Rule


def find_rule(name: str) -> Rule:
    if name in RULES:
        return RULES[name]
    return _load("protocol.kind", name, Rule, "a consensus_ros.Rule")


def find_fading(name: str) -> Fading:
    return _load("channel.fading", name, Fading, "a frozen scipy.stats distribution")


def _load(key: str, name: str, kind: Any, description: str) -> Any:
    module, _, attribute = name.partition(":")
    try:
        found = getattr(importlib.import_module(module), attribute)
    except Exception as error:  # The module is the user's, and may fail in any way.
        raise InputError(
            f"{key} '{name}' cannot be loaded ({type(error).__name__}: {error}); "
            "install its module or add its folder to PYTHONPATH"
        ) from None
    if not isinstance(found, kind):
        raise InputError(f"{key} '{name}' is a {type(found).__name__}; it must be {description}")
    return found

"""Finding a rule or a fading model by its name. A user's own is named `module:object`."""

import importlib
from typing import TypeVar

from consensus_ros.errors import InputError
from consensus_ros.model.fading import Fading
from consensus_ros.model.rules.base import UpdateRule
from consensus_ros.model.rules.custom import CustomRule, Rule

Found = TypeVar("Found")


def is_plugin(name: str) -> bool:
    return ":" in name


def find_rule(name: str) -> UpdateRule:
    if is_plugin(name):
        return CustomRule(find_users_rule(name))
    return importlib.import_module(f"consensus_ros.model.rules.{name}").RULE


def find_users_rule(name: str) -> Rule:
    return _load("protocol.kind", name, Rule, "a consensus_ros.Rule")


def find_fading(name: str) -> Fading:
    description = "a frozen scipy.stats distribution"
    return _load("channel.fading", name, Fading, description)  # type: ignore[type-abstract]


def _load(key: str, name: str, kind: type[Found], description: str) -> Found:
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

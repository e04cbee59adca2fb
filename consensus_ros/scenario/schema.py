"""Checking a document against the JSON Schema, in words that say what to do."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from consensus_ros.errors import InputError
from consensus_ros.scenario.document import Document, KeyPath, brief, dotted, suggestion

if TYPE_CHECKING:
    from jsonschema import ValidationError

SCHEMA_FILE = Path(__file__).with_name("scenario.schema.json")

_TYPES = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "number": "a number",
    "object": "a mapping",
    "string": "text",
}
_BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}


@cache
def schema() -> dict[str, Any]:
    return json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))


def subschema(path: KeyPath) -> dict[str, Any] | None:
    """What the schema says about a key; None if there is no such key."""
    node = schema()
    for step in path:
        child = node.get("items") if isinstance(step, int) else node.get("properties", {}).get(step)
        if not isinstance(child, dict):
            return None
        node = schema()["definitions"][child["$ref"].split("/")[-1]] if "$ref" in child else child
    return node


def with_defaults(path: KeyPath, given: dict[str, Any]) -> dict[str, Any]:
    properties = (subschema(path) or {})["properties"]
    return {key: rule["default"] for key, rule in properties.items() if "default" in rule} | given


def validate(document: Document) -> None:
    """Raise the first fault, and leave whole numbers such as `1e3` as integers."""
    from jsonschema import Draft7Validator

    for path, holder in list(_entries(document.data, ())):
        value = holder[path[-1]]
        if isinstance(value, float) and not math.isfinite(value):
            raise document.error(path, f"{dotted(path)} is {value}; it must be a finite number")
        if value is None and path in document.overridden and isinstance(holder, dict):
            if subschema(path) is not None:
                del holder[path[-1]]
        elif _is_whole(value) and "integer" in (subschema(path) or {}).get("type", ""):
            holder[path[-1]] = int(value)
    for error in Draft7Validator(schema()).iter_errors(document.data):
        raise _explain(document, error)


def _is_whole(value: object) -> bool:
    return isinstance(value, float) and value.is_integer() and abs(value) < 2**53


def _entries(value: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    """The path of every value below this one, with the list or mapping that holds it."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key), value
            yield from _entries(value[key], (*path, key))


def _explain(document: Document, error: ValidationError) -> InputError:
    path, rule, value = tuple(error.absolute_path), error.schema, cast(Any, error.instance)
    assert isinstance(rule, dict)
    name = dotted(path)
    if path[:2] == ("topology", "edges") and path[3:] == (2,):
        name = f"the gain of {dotted(path[:3])}"
    if error.validator in ("additionalProperties", "required"):
        for key in value:
            if key not in rule["properties"]:
                cure = _cure_for_key(key, rule)
                return document.error((*path, key), f"unknown key {dotted((*path, key))}; {cure}")
        missing = next(key for key in rule["required"] if key not in value)
        return document.error(path, f"{name} has no '{missing}'; add it")
    if value is None:
        return document.error(path, f"{name} has no value; give it one or remove the key")
    return document.error(
        path, f"{name} is {brief(value)}; {_cure(str(error.validator), rule, value)}"
    )


def _cure_for_key(key: str, rule: dict[str, Any]) -> str:
    if re.search("[:=]", key):
        return "put a colon and a space between a key and its value"
    if key.isdigit():
        return "write decimals with a point, not a comma"
    if key not in schema()["properties"]:
        for section, inner in schema()["properties"].items():
            if key in inner.get("properties", {}) and key != "file":
                return f"it belongs under {section}, as {section}.{key}"
    elif rule is not schema():
        return "it belongs at the top level, without indentation"
    return suggestion(key, rule["properties"])


def _cure(validator: str, rule: dict[str, Any], value: object) -> str:
    if validator == "type":
        return _cure_for_type(rule, value)
    if validator in ("enum", "anyOf"):
        return suggestion(str(value), rule.get("enum") or rule["anyOf"][0]["enum"])
    if validator in ("minItems", "maxItems"):
        least, most = rule["minItems"], rule.get("maxItems")
        count = f"{least} to {most}" if most and most > least else most or f"at least {least}"
        return f"it must have {count} entries"
    if validator == "minLength":
        return "it must not be empty"
    if "exclusiveMinimum" in rule and "exclusiveMaximum" in rule:
        low, high = rule["exclusiveMinimum"], rule["exclusiveMaximum"]
        return f"it must lie strictly between {low} and {high}"
    return f"it must be {_BOUNDS[validator]} {rule[validator]:,}"


def _cure_for_type(rule: dict[str, Any], value: object) -> str:
    types = rule["type"] if isinstance(rule["type"], list) else [rule["type"]]
    cure = "it must be " + " or ".join(_TYPES[name] for name in types)
    if isinstance(value, str) and "\xa0" in value:
        return f"{cure}; replace the no-break space in it with a plain one"
    if types == ["string"] and not isinstance(value, list | dict):
        return f"{cure}, so put it in quotes"
    if types == ["object"] and isinstance(value, str):
        return f"{cure}, such as {{{next(iter(rule['properties']))}: {value[:40]}}}"
    if isinstance(value, str) and {"number", "integer"} & set(types) and re.search(r"\d", value):
        return f"{cure}, written like 12, 0.5 or 1e-6: no quotes, units, commas or leading zeros"
    return cure

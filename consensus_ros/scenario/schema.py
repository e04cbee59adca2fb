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
    for part in path:
        child = node.get("items") if isinstance(part, int) else node.get("properties", {}).get(part)
        if not isinstance(child, dict):
            return None
        node = schema()["definitions"][child["$ref"].split("/")[-1]] if "$ref" in child else child
    return node


def with_defaults(path: KeyPath, given: dict[str, Any]) -> dict[str, Any]:
    properties = (subschema(path) or {})["properties"]
    return {key: spec["default"] for key, spec in properties.items() if "default" in spec} | given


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
    path, spec, value = tuple(error.absolute_path), error.schema, cast(Any, error.instance)
    assert isinstance(spec, dict)
    name = dotted(path)
    if path[:2] == ("topology", "edges") and path[3:] == (2,):
        name = f"the gain of {dotted(path[:3])}"
    if error.validator in ("additionalProperties", "required"):
        for key in value:
            if key not in spec["properties"]:
                cure = _cure_for_key(key, spec)
                return document.error((*path, key), f"unknown key {dotted((*path, key))}; {cure}")
        missing = next(key for key in spec["required"] if key not in value)
        return document.error(path, f"{name} has no '{missing}'; add it")
    if value is None:
        return document.error(path, f"{name} has no value; give it one or remove the key")
    return document.error(
        path, f"{name} is {brief(value)}; {_cure(str(error.validator), spec, value)}"
    )


def _cure_for_key(key: str, spec: dict[str, Any]) -> str:
    if re.search("[:=]", key):
        return "put a colon and a space between a key and its value"
    if key.isdigit():
        return "write decimals with a point, not a comma"
    if key not in schema()["properties"]:
        for section, inner in schema()["properties"].items():
            if key in inner.get("properties", {}) and key != "file":
                return f"it belongs under {section}, as {section}.{key}"
    elif spec is not schema():
        return "it belongs at the top level, without indentation"
    return suggestion(key, spec["properties"])


def _cure(validator: str, spec: dict[str, Any], value: object) -> str:
    if validator == "type":
        return _cure_for_type(spec, value)
    if validator in ("enum", "anyOf"):
        return suggestion(str(value), spec.get("enum") or spec["anyOf"][0]["enum"])
    if validator in ("minItems", "maxItems"):
        least, most = spec["minItems"], spec.get("maxItems")
        count = f"{least} to {most}" if most and most > least else most or f"at least {least}"
        return f"it must have {count} entries"
    if validator == "minLength":
        return "it must not be empty"
    if "exclusiveMinimum" in spec and "exclusiveMaximum" in spec:
        low, high = spec["exclusiveMinimum"], spec["exclusiveMaximum"]
        return f"it must lie strictly between {low} and {high}"
    return f"it must be {_BOUNDS[validator]} {spec[validator]:,}"


def _cure_for_type(spec: dict[str, Any], value: object) -> str:
    types = spec["type"] if isinstance(spec["type"], list) else [spec["type"]]
    cure = "it must be " + " or ".join(_TYPES[name] for name in types)
    if isinstance(value, str) and "\xa0" in value:
        return f"{cure}; replace the no-break space in it with a plain one"
    if types == ["string"] and not isinstance(value, list | dict):
        return f"{cure}, so put it in quotes"
    if types == ["object"] and isinstance(value, str):
        return f"{cure}, such as {{{next(iter(spec['properties']))}: {value[:40]}}}"
    if isinstance(value, str) and {"number", "integer"} & set(types) and re.search(r"\d", value):
        return f"{cure}, written like 12, 0.5 or 1e-6: no quotes, units, commas or leading zeros"
    return cure

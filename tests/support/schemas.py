"""Checks against docs/asyncapi.yaml. Subscribers must allow an unknown field, but we may not."""

from functools import cache, reduce
from pathlib import Path
from typing import NamedTuple

import jsonschema_rs
import orjson
import yaml

DOCUMENT = Path(__file__).parents[2] / "docs" / "asyncapi.yaml"


class Checks(NamedTuple):
    value: jsonschema_rs.Draft7Validator
    key: jsonschema_rs.Draft7Validator
    headers: jsonschema_rs.Draft7Validator


def check_schema(value, topic=None):
    """`value` is JSON, or a dict. `topic` is such as "journal"; events and alerts need none."""
    fields = value if isinstance(value, dict) else orjson.loads(value)
    _require(_checks_for(fields, topic).value, fields)


def check_record(record, topic):
    """The value, key and headers of a confluent-kafka record."""
    fields, key = orjson.loads(record.value()), record.key()
    checks = _checks_for(fields, topic)
    _require(checks.value, fields)
    _require(checks.key, None if key is None else key.decode())
    _require(checks.headers, {name: text.decode() for name, text in record.headers() or ()})


@cache
def messages():
    """Each documented message, by its topic and its type. Ticks and rejects have no type."""
    found = {}
    for topic, channel in _inlined(_load(DOCUMENT)["channels"], DOCUMENT).items():
        for message in channel["messages"].values():
            kind = message["payload"]["properties"].get("type", {})
            for name in kind.get("enum", [kind.get("const")]):
                found[topic, name] = reduce(dict.__or__, [*message.get("traits", ()), message])
    return found


def _checks_for(fields, topic):
    kind = fields.get("type")
    return _compiled(topic or ("alerts" if str(kind).startswith("alert.") else "series"), kind)


@cache
def _compiled(topic, kind):
    assert (topic, kind) in messages(), f"{DOCUMENT.name} has no type {kind} in {topic}"
    message = messages()[topic, kind]
    headers = message.get("headers", {"const": {}})
    parts = (message["payload"], message["bindings"]["kafka"]["key"], headers)
    return Checks(*(jsonschema_rs.Draft7Validator(_closed(part)) for part in parts))


def _require(validator, instance):
    if not validator.is_valid(instance):
        errors = [
            f"{error.instance_path}: {error.message}" for error in validator.iter_errors(instance)
        ]
        raise AssertionError(f"docs/schemas does not allow this: {errors} in {instance}")


@cache
def _load(path):
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _inlined(node, path):
    if isinstance(node, list):
        return [_inlined(item, path) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" not in node:
        return {key: _inlined(item, path) for key, item in node.items() if key != "$schema"}
    file, _, pointer = node["$ref"].partition("#")
    target = path.parent / file if file else path
    return _inlined(reduce(dict.__getitem__, pointer.split("/")[1:], _load(target)), target)


def _closed(node):
    if isinstance(node, list):
        return list(map(_closed, node))
    if not isinstance(node, dict):
        return node
    is_record = node.get("type") == "object" and "properties" in node
    shut = {"additionalProperties": False} if is_record else {}
    return shut | {key: _closed(item) for key, item in node.items()}

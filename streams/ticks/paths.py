"""Finds a field in a decoded message by its path, such as `payload.px` or `bids.0.price`."""

from typing import Any


def routes(path: str) -> list[tuple[str, ...]]:
    """The ways to read a path, in order: as one name, which may hold dots, then step by step."""
    return [(path,), tuple(path.split("."))] if "." in path else [(path,)]


def find(node: Any, path: str) -> Any:
    """The value at a path, or None."""
    value = _step(node, path)
    if value is None and "." in path:
        return follow(node, path.split("."))
    return value


def follow(node: Any, steps: list[str] | tuple[str, ...]) -> Any:
    for step in steps:
        node = _step(node, step)
    return node


def is_index(step: str) -> bool:
    return step.isascii() and step.isdigit() and len(step) <= 4


def _step(node: Any, step: str) -> Any:
    if isinstance(node, dict):
        return node.get(step)
    if isinstance(node, list) and is_index(step) and int(step) < len(node):
        return node[int(step)]
    return None

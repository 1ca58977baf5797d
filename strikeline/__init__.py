"""Strikeline's Python API."""

__all__: list[str] = []

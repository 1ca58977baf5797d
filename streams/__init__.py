"""The state machines and the shells around them. The `strikeline` command is the interface."""

__all__: list[str] = []

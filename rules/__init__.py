"""The listing rules: pure functions of prices, dates and a rulebook. Nothing here is public."""

__all__: list[str] = []

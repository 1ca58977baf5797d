"""What the user says about a feed: where its ticks and their fields are, and which ticks count."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal

from rules.errors import InputError, quoted, unknown
from rules.values.decimals import parse_price
from streams.ticks.paths import is_index
from streams.ticks.registry import RegistryAddress

ROLES = ("symbol", "date", "ts", "price", "month", "open", "high", "low", "bid", "ask")
KEY, TIMESTAMP = "@key", "@timestamp"


@dataclass(frozen=True)
class TickMapping:
    """How messages become ticks.

    Each role holds the feed's path to that field, or "" to leave it unread. `where` pairs a path
    with the values that let a tick count. With a `date`, `ts` is only the time of day. The last
    four serve where a message does not say.
    """

    symbol: str = "symbol"
    ts: str = "ts"
    price: str = "price"
    month: str = "month"
    open: str = "open"
    high: str = "high"
    low: str = "low"
    bid: str = "bid"
    ask: str = "ask"
    date: str = ""
    list_path: str | None = None
    where: tuple[tuple[str, tuple[str, ...]], ...] = ()
    price_scale: Decimal | None = None
    registry: RegistryAddress | None = None
    zone: tzinfo | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
    default_symbol: str | None = None

    def __post_init__(self) -> None:
        for role, path in (("symbol", self.symbol), ("ts", self.ts or self.date)):
            if not path:
                raise InputError(f"--tick-field {role}= names no field, and every tick needs one")
        for role in ("price", "open", "high", "low", "bid", "ask"):
            if (path := getattr(self, role)).partition(".")[0] in (KEY, TIMESTAMP):
                raise InputError(f"--tick-field {role}={path}: a price must be in the message")
        if not (self.price or (self.bid and self.ask)):
            raise InputError("--tick-field price= leaves no price, unless bid and ask are read")

    @classmethod
    def parse(
        cls,
        fields: Iterable[str] = (),
        list_path: str | None = None,
        where: Iterable[str] = (),
        price_scale: object = None,
        registry: RegistryAddress | None = None,
    ) -> "TickMapping":
        """Read the values of `--tick-field`, `--tick-list`, `--tick-where` and `--price-scale`."""
        paths: dict[str, str] = {}
        for pair in fields:
            role, path = _split(pair, "tick field", "ts=time")
            if role not in ROLES:
                raise InputError(unknown("tick field", role, ROLES))
            paths[role] = path
        wanted: dict[str, tuple[str, ...]] = {}
        for pair in where:
            path, value = _split(pair, "--tick-where", "type=trade")
            wanted[path] = (*wanted.get(path, ()), value)
        return cls(
            **paths,  # type: ignore[arg-type]
            list_path=list_path or None,
            where=tuple(wanted.items()),
            price_scale=None if price_scale is None else parse_price(price_scale, "--price-scale"),
            registry=registry,
        )

    @property
    def paths(self) -> dict[str, str]:
        """The path of each role that is read."""
        return {role: path for role in ROLES if (path := getattr(self, role))}

    @property
    def all_paths(self) -> list[str]:
        return [*self.paths.values(), *(path for path, _ in self.where), self.list_path or ""]

    @property
    def is_positional(self) -> bool:
        """Whether a tick may be a list of values, whose fields are named by their positions."""
        return any(is_index(path.partition(".")[0]) for path in self.all_paths)


def _split(pair: str, name: str, example: str) -> tuple[str, str]:
    left, equals, right = pair.partition("=")
    if not (left and equals):
        raise InputError(f"{name} {quoted(pair)} is not of the form {example}")
    return left, right

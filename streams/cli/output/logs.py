"""Logs go to standard error, as text or as JSON Lines."""

import logging
from datetime import UTC, datetime

import orjson

from streams.cli.output.terminal import printable

LEVELS = ("debug", "info", "warning", "error")

_LIBRARIES = (
    "aiokafka",
    "kafka",
    "faust",
    "mode",
    "asyncio",
    "aiohttp",
    "streams.worker",  # Faust's classes log under the module of our subclasses
)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        return f"{_time_of(record)} {record.levelname:<7} {printable(record.message)}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": _time_of(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": printable(record.getMessage()),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return orjson.dumps(entry).decode()


def quieten_libraries() -> None:
    """They log each retry as an error. What we cannot get past, we report ourselves."""
    for name in _LIBRARIES:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)


def start_logging(log_level: str, log_format: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if log_format == "json" else _Text())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("strikeline").setLevel(log_level.upper())
    if log_level == "debug":
        # Never their own debug level, at which they log whole requests, logins among them.
        for name in _LIBRARIES:
            logging.getLogger(name).setLevel(logging.INFO)


def _time_of(record: logging.LogRecord) -> str:
    moment = datetime.fromtimestamp(record.created, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")

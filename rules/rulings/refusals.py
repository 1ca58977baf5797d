"""Why a ruling can be refused."""

from typing import Literal

Cause = Literal[
    "malformed",
    "unsigned",
    "id_reused",
    "unknown_contract",
    "unknown_expiry",
    "unknown_ruling",
    "no_policy",
    "off_grid",
    "not_business_day",
    "too_early",
    "too_late",
    "duplicate",
    "vetoed",
    "too_many",
    "not_held",
    "no_price",
    "not_listed",
    "not_revocable",
    "adjustment",
    "suspended",
]


class RefusedError(Exception):
    def __init__(self, cause: Cause, detail: str) -> None:
        self.cause, self.detail = cause, detail

from datetime import date
from decimal import Decimal

import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rules.errors import InputError
from rules.values.expiry import Expiry
from streams.events.encoding import decode, document, encode
from streams.events.series import SeriesListed
from tests.machines.harness import SEEDED


def listed(strike="10", words="Test"):
    day = date(2008, 2, 5)
    return SeriesListed(
        id="X/1",
        seq=1,
        contract="X",
        expiry=Expiry("2008-02"),
        last_trading_day=day,
        strike=Decimal(strike),
        session_date=day,
        effective_date=day,
        reason="request",
        rule="3260 §3",
        why={"reason": words},
    )


@SEEDED
@given(words=st.text())
@pytest.mark.parametrize(
    ("strike", "spelled"),
    [("8.2", "8.2"), ("8.20", "8.2"), ("1E+3", "1000"), ("1E-7", "0.0000001")],
)
def test_an_event_has_one_spelling_and_is_read_back_equal(strike, spelled, words):
    event = listed(strike, words)
    assert document(event)["strike"] == spelled
    assert encode(event) == orjson.dumps(document(event))
    assert decode(encode(event)) == event


def test_a_later_releases_fields_and_types_are_passed_over():
    assert decode(orjson.dumps(document(listed()) | {"colour": "red"})) == listed()
    other = {"type": "series.painted", "id": "X/2", "seq": 2, "contract": "X", "colour": "red"}
    assert document(decode(orjson.dumps(other))) == other


@pytest.mark.parametrize("damage", [{"strike": "-1"}, {"expiry": "soon"}, {"session_date": 3}])
def test_a_damaged_event_is_refused(damage):
    with pytest.raises(InputError, match=r"not a whole series\.listed event"):
        decode(orjson.dumps(document(listed()) | damage))

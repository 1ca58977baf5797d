"""What a held close's alert makes of the move."""

import pytest

from tests.listing.exchange import Exchange


def held_alert(before, after, product="equity"):
    exchange = Exchange(product)
    exchange.close("2008-02-04", before)
    assert exchange.close("2008-02-05", after)[-1].status == "held"
    return exchange.alerts[-1]


@pytest.mark.parametrize(
    ("before", "after", "terms"),
    [
        ("600", "398", "--old 2 --new 3"),
        ("600", "310", "--old 1 --new 2"),
        ("600", "195", "--old 1 --new 3"),
        ("20", "213", "--old 10 --new 1"),
    ],
)
def test_a_usual_split_is_suggested_though_the_share_also_moved(before, after, terms):
    alert = held_alert(before, after)
    assert alert.suggestion.endswith(f"--date 2008-02-05 {terms}")
    assert "pence" not in alert.detail


@pytest.mark.parametrize("after", ["372", "348", "228", "82", "8100", "600000"])
def test_a_move_that_no_usual_split_explains_gets_no_terms(after):
    alert = held_alert("600", after)
    assert alert.suggestion is None
    assert ";" not in alert.detail


@pytest.mark.parametrize(("before", "after"), [("247", "2.49"), ("2.47", "244"), ("247", "2.1")])
def test_a_price_that_is_100_times_out_is_put_down_to_pence_and_pounds(before, after):
    alert = held_alert(before, after)
    assert alert.suggestion is None
    assert alert.detail.endswith("as if pence and pounds were mixed up")


def test_an_index_has_no_splits():
    assert held_alert("6000", "3000", "ftse100").suggestion is None

"""The Python API. All prices are synthetic, but for those of `shared_data`."""

import subprocess
import sys
from datetime import date
from decimal import Decimal

import pandas
import polars
import pyarrow
import pytest

import strikeline
from streams.events.encoding import encode
from tests.support.command import of_type, replay_events, replay_lines

pytestmark = pytest.mark.filterwarnings("error::strikeline.StrikelineWarning")

DAYS = [date(2008, 10, 13), date(2008, 10, 14), date(2008, 10, 15)]
PRICES = {
    "High": [4650.5, 4630.25, 4450.1],
    "Low": [4600.5, 4380.5, 4390.5],
    "Close": [4625.5, 4400.5, 4440.1],
}
COLUMNS = {"Date": DAYS, **PRICES}
BARS = pandas.DataFrame(PRICES, index=pandas.DatetimeIndex(DAYS, name="Date"))
DESK = {"author": "Desk", "reason": "A test"}


def side_by_side(**frames):
    """As yfinance.download gives them."""
    return pandas.concat(frames, axis=1, names=["Ticker", "Price"])


TABLES = {
    "an index of dates": BARS,
    "an index with no name": BARS.rename_axis(None),
    "a column of dates": BARS.reset_index(),
    "numbered rows out of order": BARS.reset_index().iloc[[2, 0, 1]],
    "midnight in London": BARS.tz_localize("Europe/London"),
    "the same instants in UTC": BARS.tz_localize("Europe/London").tz_convert("UTC"),
    "float32": BARS.astype("float32"),
    "decimals": BARS.map(lambda price: Decimal(str(price))),
    "one ticker": side_by_side(FTSE=BARS).swaplevel(axis=1),
    "an index of ticker and date": pandas.concat({"FTSE": BARS}, names=["Ticker"]),
    "two parts": [BARS[1:], BARS[:1]],
    "polars": polars.DataFrame({**COLUMNS, "Flags": [[1], [2], []]}),
    "polars with a zone": polars.from_pandas(BARS.tz_localize("Europe/London").reset_index()),
    "lazy polars": polars.LazyFrame(COLUMNS).cast({"Close": polars.Decimal(10, 2)}),
    "arrow": pyarrow.table(COLUMNS),
    "arrow from pandas": pyarrow.Table.from_pandas(BARS.tz_localize("Europe/London")),
    "dicts": BARS.reset_index().to_dict("records"),
}


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    BARS.to_csv(path := tmp_path_factory.mktemp("prices") / "bars.csv")
    found = strikeline.replay(path, contract="ESX")
    assert list(map(encode, found)) == replay_lines(path, "--contract", "ESX")
    return found


@pytest.mark.parametrize("table", TABLES)
def test_any_table_gives_the_events_that_the_command_gives(events, table):
    assert strikeline.replay(TABLES[table], contract="ESX") == events


@pytest.mark.parametrize("by_price", [False, True])
def test_a_symbol_picks_one_of_yfinances_tickers(events, by_price):
    frame = side_by_side(FTSE=BARS, FTMC=BARS * 2)
    frame = frame.swaplevel(axis=1).sort_index(axis=1) if by_price else frame
    with pytest.warns(strikeline.SkippedRowsWarning, match="3 unknown symbol: the table lines 1,"):
        assert strikeline.replay(frame, contract="ESX", symbol="FTSE") == events


def test_the_yahoo_bars_of_2008_give_the_commands_strikes(shared_data):
    path = shared_data / "ftse_yahoo_1984_2023.csv"
    frame = pandas.read_csv(path, index_col="Date", parse_dates=True)
    bounds = ("--from", "2008-01-01", "--to", "2008-12-31")
    found = strikeline.replay(frame.loc["2008"], contract="ESX")
    ours = [(e.id, str(e.strike), e.reason) for e in found if e.type == "series.listed"]
    theirs = of_type(replay_events(path, "--contract", "ESX", *bounds), "series.listed")
    assert ours and ours == [(e["id"], e["strike"], e["reason"]) for e in theirs]


def test_intraday_times_need_a_zone():
    ticks = pandas.Series([4600.5], pandas.DatetimeIndex(["2008-10-13 16:29:00"]))
    with pytest.raises(strikeline.InputError, match=r"the table line 1: .* has no zone"):
        strikeline.replay(ticks, "ESX")
    assert strikeline.replay(ticks, "ESX", zone="Europe/London")[-1].reference == Decimal("4600.5")


def test_own_contracts_a_book_rulings_and_dates_are_taken(tmp_path):
    (tmp_path / "own.toml").write_text('[contracts.OWN]\nproduct = "index"\nunderlying = "X"\n')
    found = strikeline.replay(
        BARS.rename(columns={"Close": "Fixing"}),
        contracts=tmp_path / "own.toml",
        column={"price": "Fixing"},
        start=pandas.Timestamp("2008-10-14"),
        end="2008-10-14",
        book=pandas.DataFrame({"strike": [4400.0]}),
        book_expiry="2008-11",
        rulings=[
            {"kind": "add", "contract": "OWN", "date": DAYS[2], "expiry": "2008-11"}
            | {"strikes": [Decimal(5000)], **DESK}
        ],
    )
    reasons = {one.strike: one.reason for one in strikeline.book(found) if one.expiry == "2008-11"}
    assert (reasons[4400], reasons[5000]) == ("import", "discretion")
    assert [event.session_date for event in found if event.type == "session.closed"] == [DAYS[1]]


def test_nothing_that_is_wrong_with_a_row_outside_the_dates_is_a_warning():
    closes = [("2006-10-13", 6000), ("2008-10-04", 4625), ("2008-10-06", "n/a")]
    closes += [("2008-10-08", 4600), ("2008-10-08", 4601), ("2008-10-13", 4625), ("2008-10-15", 0)]
    prices = [{"date": day, "close": close} for day, close in closes]
    assert strikeline.replay(prices, "ESX", start=DAYS[0], end=DAYS[0])[-1].reference == 4625
    with pytest.warns(strikeline.SkippedRowsWarning, match="1 bad price: the table line 7"):
        strikeline.replay(prices, "ESX", start=DAYS[0])


def test_a_held_close_is_a_warning_at_the_callers_line():
    pounds = pandas.concat([BARS[:2], BARS[2:] / 100])
    with pytest.warns(strikeline.HeldCloseWarning, match="first ESX on 2008-10-15") as caught:
        assert strikeline.replay(pounds, "ESX")[-1].status == "held"
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("prices", "options", "error", "message"),
    [
        (42, {}, strikeline.InputError, 'type "int" cannot be read'),
        ([], {}, strikeline.InputError, "the list is empty"),
        (BARS[:0], {}, strikeline.InputError, "no rows"),
        (BARS, {"start": "soon"}, strikeline.InputError, 'start "soon" is not a date'),
        (BARS, {"rulebook": "absent.toml"}, strikeline.InputError, "absent.toml: No such file"),
        (BARS, {"columns": {}}, TypeError, 'did you mean "column"'),
    ],
)
def test_bad_input_names_its_cause(prices, options, error, message):
    with pytest.raises(error, match=message):
        strikeline.replay(prices, "ESX", **options)


def test_a_book_is_refused_if_events_are_missing_and_doubted_beyond_the_last_close(events):
    with pytest.raises(strikeline.InputError, match="seq 2 where 1 is due"):
        strikeline.book(events[1:])
    with pytest.warns(strikeline.StrikelineWarning, match="lists only for 2008-10-16"):
        assert strikeline.book(events, "2008-10-20")[0].expiry == "2008-11"


@pytest.mark.parametrize("library", ["pandas", "polars", "arrow"])
def test_a_table_keeps_every_event_and_its_exact_values(events, library):
    table = strikeline.to_table(events, library)
    columns = {name: table[name] for name in ("strike", "low", "effective_date", "listed")}
    cells = {n: c.to_pylist() if library == "arrow" else c.to_list() for n, c in columns.items()}
    assert (cells["strike"][0], cells["effective_date"][0]) == (events[0].strike, DAYS[1])
    assert (cells["low"][-1], len(cells["low"])) == (Decimal("4390.5"), len(events))
    assert type(cells["listed"][-1]) is int
    assert len(strikeline.to_table([], library)) == 0


def test_a_table_that_is_not_exact_has_floats_and_the_librarys_own_dates(events):
    table = strikeline.to_table(events, exact=False)
    assert (table.strike * 1.1)[0] == float(events[0].strike) * 1.1
    assert table.last_trading_day.dt.day[0] == 17
    assert table.last_trading_day.isna().iloc[-1]
    types = strikeline.to_table(strikeline.book(events), "polars", exact=False).schema
    assert (types["strike"], types["listed_on"]) == (polars.Float64, polars.Date)
    types = strikeline.to_table(events, "arrow", exact=False).schema
    assert types.field("reference").type == pyarrow.float64()


def test_saved_events_are_read_back_and_other_text_is_named(events, tmp_path):
    (path := tmp_path / "events.jsonl").write_bytes(b"\n".join(map(encode, events)))
    assert strikeline.read_events(path) == events
    path.write_bytes(encode(events[0]) + b'\n{"price": 1}')
    with pytest.raises(strikeline.InputError, match="line 2: this is not a series event"):
        strikeline.read_events(str(path))


def test_explain_says_why_a_strike_is_listed_and_why_it_was_not(events):
    listed = strikeline.explain(events, expiry="2008-10", strike=4325)
    assert (listed.listed, listed.cause) == (True, "breach_low")
    assert str(listed).startswith("ESX 2008-10 4325 is listed from 2008-10-15")
    assert not strikeline.explain(events, expiry="2008-10", strike=4325.0, date=DAYS[1]).listed


def test_explain_takes_one_of_several_contracts_and_the_terms_of_an_unknown_one(events):
    both = events + strikeline.replay(BARS, "OWN", product="index")
    question = {"expiry": "2008-11", "strike": "4625"}
    assert strikeline.explain(both, "OWN", product="index", **question).listed
    for contract, message in ((None, "several"), ("OWN", "--product"), ("esx", 'mean "ESX"')):
        with pytest.raises(strikeline.InputError, match=message):
            strikeline.explain(both, contract, **question)


def test_a_halfway_ladder_has_no_strike_at_the_money():
    ladders = strikeline.ladder(255.0, date(2007, 1, 22), product="equity")
    assert (ladders[0].strikes, ladders[0].at_the_money) == ((230, 240, 250, 260, 280, 300), None)
    assert strikeline.to_table(ladders[:1]).strike.to_list() == list(ladders[0].strikes)


def test_the_import_loads_nothing_else_and_no_name_needs_a_table_library():
    script = (
        "import sys, strikeline\n"
        "assert not {'rules', 'streams'} & sys.modules.keys()\n"
        "from strikeline import *\n"
        "assert not {'pandas', 'polars', 'pyarrow', 'faust', 'click'} & sys.modules.keys()\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_policy_may_be_a_year_and_a_replay_may_start_from_a_book():
    prices = [{"date": "2008-10-13", "close": 4625}]
    book = strikeline.book(strikeline.replay(prices, "ESX", policy=2010))
    again = strikeline.replay(
        [{"date": "2008-10-14", "close": 4625}], "ESX", policy=2010, book=book
    )
    assert (again[0].imported, again[-1].listed) == (len(book), 0)

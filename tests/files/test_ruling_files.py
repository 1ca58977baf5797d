import json
from datetime import UTC, datetime

import pytest

from rules.errors import InputError
from rules.rulebook.contracts import Contracts
from rules.rulebook.loading import load_rulebook
from streams.files.desk.ruling_files import read_rulings
from streams.files.desk.rulings import ruling_of
from streams.files.options import ReadOptions

CONTRACTS = Contracts(
    load_rulebook(),
    {
        "ESX": {"product": "ftse100", "underlying": "UKX"},
        "ESW": {"product": "ftse100-weekly", "underlying": "UKX"},
    },
    "a test",
)
HEADING = {"contract": "ESX", "author": "Listing desk", "reason": "Thin"}
VETO = {"kind": "veto", "date": "2018-10-15", "expiry": "2018-11", "strikes": ["7000", "7012.5"]}
PLAIN = (
    "kind,contract,date,expiry,strikes,author,reason\n"
    "veto,ESX,2018-10-15,2018-11,7000 7012.5,Listing desk,Thin\n"
)


@pytest.fixture
def rulings(save):
    def rulings(content, note=lambda *_: None, **options):
        return read_rulings(save(content, "rulings.csv"), ReadOptions(**options), CONTRACTS, note)

    return rulings


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        "Rulings of the desk\n\n" + PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("kind,contract", " Kind ,CONTRACT").replace("strikes", "Exercise price"),
        PLAIN.replace("veto,ESX", "Veto,esx"),
        PLAIN.replace("2018-10-15,2018-11", "15/10/2018,Nov-18"),
        PLAIN.replace("2018-10-15,2018-11", "43388,2018-11-01 00:00:00"),
        PLAIN.replace("7000 7012.5", '"7,000.00; 7,012.50"'),
        PLAIN.replace("7000 7012.5", '"7000, 7012.5"'),
        PLAIN.replace("Listing desk", "Listing\xa0desk"),
        json.dumps({"type": "ruling", "version": 1, **VETO, **HEADING}),
    ],
    ids=range(11),
)
def test_the_way_rulings_are_saved_changes_nothing_not_even_their_ids(rulings, content):
    assert rulings(content) == [ruling_of({**VETO, **HEADING})]


@pytest.mark.parametrize(
    "fields",
    [
        {"kind": "price", "price": "7000.5", "high": "7100", "low": "6900.25"},
        {"kind": "revoke", "revokes": "Veto-007"},
        {"kind": "adjust", "dividend": "0.053"},
        {"kind": "adjust", "ratio": "0.5"},
        {"kind": "adjust", "old": "4", "new": "5", "subscription_price": "1.5"},
        {"kind": "delist", "expiry": "2018-11", "series_version": "1"},
    ],
)
def test_every_key_of_a_ruling_can_be_a_column(rulings, fields):
    fields = {**fields, **HEADING, "date": "2018-10-15"}
    header = ";".join(key.replace("_", " ").title() for key in fields)
    assert rulings(f"{header}\n{';'.join(fields.values()).replace('.', ',')}") == [
        ruling_of(fields)
    ]


def test_a_date_is_a_weeklys_expiry_only_for_a_weekly_contract(rulings):
    content = PLAIN.replace("2018-11", "02/11/2018")
    assert rulings(content, date_order="dmy")[0].expiry == "2018-11"
    assert rulings(content.replace("ESX", "ESW"), date_order="dmy")[0].expiry == "2018-11-02"


def test_a_time_of_sending_needs_a_zone(rulings):
    content = PLAIN.replace("date", "at").replace("2018-10-15", "15/10/2018 19:00")
    with pytest.raises(InputError, match="give --zone"):
        rulings(content)
    assert rulings(content, zone="Europe/London")[0].at == datetime(2018, 10, 15, 18, tzinfo=UTC)


def test_a_column_of_remarks_is_named_and_passed_over(rulings):
    notes = []
    content = PLAIN.replace("reason", "reason,Remarks").replace("Thin", "Thin,checked")
    assert rulings(content, lambda _, said: notes.append(said)) == rulings(PLAIN)
    assert notes == ['not read: "Remarks"']


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("strikes", "strkes", 'did you mean "strikes"'),
        ("strikes", "Basispreis", "may be the strikes"),
        ("expiry", "Verfall", "may be the expiry"),
        ("7000 7012.5", "7 100", "may be thousands or two strikes"),
        ("7000 7012.5", '"7000,7025"', "may be one strike or two"),
        ("2018-10-15", "01/02/2018", "--date-order"),
        ("Thin", "Thin, market", "line 2: the row has 8 cells"),
        ("Thin", '"Thin', "line 2: a quote is opened"),
        ("author", "kind", 'the column "kind" appears twice'),
    ],
)
def test_a_ruling_that_could_be_misread_refuses_the_file(rulings, old, new, message):
    with pytest.raises(InputError, match=message):
        rulings(PLAIN.replace(old, new))

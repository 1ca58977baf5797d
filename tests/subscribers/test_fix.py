import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

import pytest
from simplefix import FixParser

from streams.events.encoding import document, event_from
from streams.subscribing.fix import FixEncoder
from tests.subscribers.desk import Desk, eventful_desk, june
from tests.subscribers.planting import plant
from tests.subscribers.scenario import AWKWARD, AWKWARD_REASON, write_contracts
from tests.support.broker import wait_for
from tests.support.command import COMMAND, of_type
from tests.support.needs import require
from tests.support.ticks import whole_day

FIX = ("subscribe", "--format", "fix")


@pytest.fixture(scope="module")
def lines(played):
    return played.command(*FIX, "--to-end").stdout.splitlines()


def fields_of(line):
    return dict(field.split("=") for field in line.rstrip("\x01").split("\x01"))


def about(lines, security_id):
    return [line for line in lines if f"\x0148={security_id}\x01" in line]


def codes_of(lines):
    return {(unquote(fields["55"]), fields["461"]) for fields in map(fields_of, lines)}


def quickfix_says(lines):
    if sys.version_info >= (3, 12):
        pytest.skip("quickfix-ssl has no wheel for Python 3.12 or later")
    require(find_spec("quickfix"), "quickfix-ssl")
    script = Path(__file__).with_name("quickfix_verdicts.py")
    text = "".join(f"{line}\n" for line in lines)
    done = subprocess.run([sys.executable, script], input=text, capture_output=True, text=True)
    return done.stdout.splitlines(), done.stderr


def test_quickfix_accepts_every_message(lines):
    assert quickfix_says(lines) == (["accepted"] * len(lines), "")


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [("167=OPT", "167=OTP", "incorrect"), ("202=", "44=", "not defined for this message type")],
)
def test_quickfix_refuses_a_wrong_message(lines, old, new, complaint):
    parser = FixParser()
    parser.append_buffer(lines[0].replace(old, new))
    verdicts, errors = quickfix_says([parser.get_message().encode().decode()])
    assert verdicts == []
    assert complaint in errors


def test_each_strike_has_a_call_and_a_put_each_with_an_id_of_its_own(lines, published):
    strikes = len(of_type(published, "series.listed") + of_type(published, "series.withdrawn"))
    strikes += sum(event.get("imported", 0) for event in published)
    messages = list(map(fields_of, lines))
    assert [(m["201"], m["461"][:2]) for m in messages] == [("1", "OC"), ("0", "OP")] * strikes
    assert [int(m["34"]) for m in messages] == list(range(1, 2 * strikes + 1))
    assert len({m["322"] for m in messages}) == 2 * strikes


def test_a_withdrawal_deletes_the_series_that_was_defined(lines):
    defined, withdrawn = about(lines, "ESX/2008-11/4475/P")
    series = {"55": "ESX", "200": "200811", "541": "20081121", "202": "4475", "311": "UKX"}
    assert fields_of(defined).items() >= (series | {"35": "d", "965": "1"}).items()
    assert "\x01865=5\x01866=20081016\x01" in defined
    assert fields_of(withdrawn).items() >= (series | {"35": "BP", "980": "D", "965": "2"}).items()


def test_an_imported_strike_is_defined_with_no_first_day(lines):
    (line,) = about(lines, "VOD/2008-12/100/C")
    assert fields_of(line).items() >= {"35": "d", "864": "1", "865": "7"}.items()


def test_a_serial_option_names_its_quarterly_future(lines):
    (line,) = about(lines, "BUND/2008-11/112.5/C")
    assert (fields_of(line)["311"], fields_of(line)["313"]) == ("BUND", "200812")


def test_users_text_breaks_no_field_and_can_be_read_back(lines):
    assert all(line.isascii() and line.replace("\x01", "").isprintable() for line in lines)
    _, withdrawn = about(lines, "ESX/2008-11/4475/C")
    assert unquote(fields_of(withdrawn)["58"]).endswith(AWKWARD_REASON)


def test_cfi_codes_follow_the_product(lines):
    calls = {("ESX", "OCEICS"), (AWKWARD, "OCEICS"), ("VOD", "OCASPS"), ("BUND", "OCAFPS")}
    assert codes_of(lines) >= calls | {(name, code.replace("OC", "OP")) for name, code in calls}


def test_cfi_letters_can_be_given_and_a_retired_contract_keeps_its_own(played, tmp_path):
    contracts = write_contracts(tmp_path / "contracts.toml", "VOD")
    done = played.command(*FIX, "--to-end", "--contracts", contracts, "--cfi", "equity=ESCS")
    assert codes_of(done.stdout.splitlines()) >= {("VOD", "OCESCS"), ("ESX", "OCEICS")}
    assert fields_of(about(done.stdout.splitlines(), "ESX/2008-11/4475/P")[0])["311"] == "UKX"
    assert done.stderr == ""


def test_the_cfi_letters_of_a_contract_that_is_nowhere_defined_are_not_guessed(esx):
    warnings, listed = [], event_from(of_type(esx, "series.listed")[0])
    call, _ = FixEncoder({}, {}, warnings.append).messages(listed)
    assert fields_of(call.decode())["461"] == "OCXXXS"
    assert warnings == ["ESX has X for what is unknown in its CFI codes; see --contracts"]


def messages_of(desk):
    encoder, lines = FixEncoder(dict.fromkeys(desk.terms, desk.terms), {}, pytest.fail), []
    for event in desk.events:
        encoder.remember(event)
        lines += (message.decode() for message in encoder.messages(event))
    return lines


def test_an_adjustment_modifies_a_series_and_its_twin_has_another_identity():
    desk = Desk()
    desk.close(6, VOD=220)
    desk.rule("adjust", "VOD", date=june(8), old=1, new=2)
    desk.close(7, VOD=220)
    lines = messages_of(desk)
    defined, adjusted = map(fields_of, about(lines, "VOD/2016-07/220/C"))
    (twin,) = map(fields_of, about(lines, "VOD/2016-07/110@2016-06-08/C"))
    assert defined.items() >= {"35": "d", "202": "220", "231": "1000", "461": "OCASPS"}.items()
    new_terms = {"35": "BP", "980": "M", "202": "110", "231": "2000", "206": "1", "461": "OCASPN"}
    assert adjusted.items() >= new_terms.items()
    assert adjusted["58"] == "adjustment from 220, Listing desk: as agreed"
    assert (twin["202"], twin["231"], twin["461"], "206" in twin) == (
        "110",
        "1000",
        "OCASPS",
        False,
    )


def test_a_closure_moves_the_date_of_an_adjustment():
    desk = Desk()
    desk.close(6, VOD=220)
    desk.rule("adjust", "VOD", date=june(8), old=1, new=2)
    desk.close(7, VOD=220)
    desk.declare_closed(june(8))
    latest = about(messages_of(desk), "VOD/2016-07/220/C")[-1]
    assert (fields_of(latest)["202"], "\x01865=5\x01866=20160609\x01" in latest) == ("110", True)


def test_a_closure_moves_the_last_trading_day_of_each_series_of_a_weekly():
    desk = Desk()
    desk.close(6, WEEKLY=6360)
    desk.declare_closed(june(10))
    defined, moved = map(fields_of, about(messages_of(desk), "WEEKLY/2016-06-10/6350/P"))
    assert (defined["200"], defined["541"]) == ("20160610", "20160610")
    assert (moved["980"], moved["200"], moved["541"]) == ("M", "20160610", "20160609")


def test_from_now_it_knows_the_series_of_an_expiry_that_moves(service, launch, tmp_path):
    desk = Desk()
    desk.close(6, ESX=6360)
    plant(service, map(document, earlier := list(desk.events)))
    contracts = write_contracts(tmp_path / "contracts.toml", "ESX")
    process = launch(*COMMAND, *FIX, "--start", "now", "--contracts", contracts, *service.where)
    wait_for(lambda: "Following" in process.err.read_text(), "the subscriber")
    desk.declare_closed(june(17))
    plant(service, map(document, desk.events[len(earlier) :]))
    count = 2 * len(desk.ledger("ESX").book.strikes("2016-06"))
    wait_for(lambda: process.out.read_text().count("\n") == count, "the updates")
    assert {fields_of(line)["541"] for line in process.out.read_text().splitlines()} == {"20160616"}


@pytest.mark.server
def test_quickfix_accepts_corrections_adjustments_and_closures():
    lines = messages_of(eventful_desk())
    assert len({fields_of(line)["322"] for line in lines}) == len(lines)
    assert quickfix_says(lines) == (["accepted"] * len(lines), "")


def test_a_contract_added_while_following_gets_its_products_code(service, launch, tmp_path):
    first = service.start("--contracts", write_contracts(tmp_path / "before.toml", "ESX"))
    process = launch(*COMMAND, *FIX, *service.where)
    wait_for(lambda: "Following" in process.err.read_text(), "the subscriber")
    first.stop()
    service.start("--contracts", write_contracts(tmp_path / "after.toml", "ESX", "VOD"))
    service.send(whole_day("2008-10-15", [120, 121], "VOD"))
    count = 2 * service.wait_for_close("2008-10-15", "VOD")["listed"]
    wait_for(lambda: process.out.read_text().count("\n") == count, "the definitions")
    assert codes_of(process.out.read_text().splitlines()) == {("VOD", "OCASPS"), ("VOD", "OPASPS")}

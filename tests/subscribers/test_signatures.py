"""The worker's own machine, given journal records that are signed well and badly."""

from datetime import UTC, datetime, timedelta

import orjson
import pytest

from rules.errors import InputError
from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from rules.rulings.signatures import signed, spelled_key
from streams.desk.proposals import Proposer
from streams.desk.signing import Signer
from streams.events.encoding import encode
from streams.events.journal import decode_record, encode_record
from streams.events.recorded_terms import record_terms, recorded_contracts
from streams.files.desk.ruling_files import read_rulings
from streams.kafka.ruling_client import RulingClient
from streams.kafka.terms_change import GivenTerms, _changes
from streams.listing.lister import Lister
from tests.subscribers.desk import CONTRACTS, LONG_AFTER, Desk, june
from tests.support.command import refusal, replay_events, strikeline
from tests.support.keys import KEYS, desk_table, key_file
from tests.support.schemas import check_schema

RULEBOOK = load_rulebook()


def terms_with(*names, **more):
    return load_contracts(RULEBOOK, CONTRACTS + desk_table(*names, **more)).deployed_as("live")


@pytest.fixture
def desk():
    desk = Desk()
    desk.lister.desk = terms_with("Ann", "Bob", "Cy").desk
    desk.close(7, VOD=220)
    return desk


def split(desk, *signers, prefix="live", **fields):
    fields = {"id": "split", "author": "Ann", "date": june(8), "old": 1, "new": 2} | fields
    return sign(desk.ruling("adjust", "VOD", at=LONG_AFTER, **fields), *signers, prefix=prefix)


def sign(ruling, *signers, prefix="live", at=LONG_AFTER):
    for number, name in enumerate(signers):
        ruling = signed(ruling, KEYS[name], prefix, at + timedelta(minutes=number))
    return ruling


def send(desk, ruling, **altered):
    """Through the journal's bytes."""
    record = orjson.loads(encode_record(ruling)) | altered
    events = desk.send(decode_record(orjson.dumps(record)))
    for event in events[:1]:
        check_schema(encode(event))
    return events


def assert_refused(desk, events, detail):
    (refusal,) = events
    assert (refusal.cause, refusal.signed_by) == ("unsigned", ())
    assert detail in refusal.detail
    applied, *adjusted = send(desk, split(desk, "Ann", "Bob"))
    assert (applied.type, bool(adjusted)) == ("ruling.applied", True), "the id was used up"
    assert len({event.id for event in desk.events}) == len(desk.events)


def test_two_people_adjust_and_the_answer_has_both_and_the_later_time(desk):
    applied, *_ = send(desk, split(desk, "Ann", "Bob"))
    assert (applied.signed_by, applied.at) == (("Ann", "Bob"), LONG_AFTER + timedelta(minutes=1))
    assert "signatures" not in applied.ruling


def test_other_kinds_need_their_author_alone(desk):
    veto = desk.ruling("veto", "VOD", author="Cy")
    assert send(desk, sign(veto, "Ann", "Bob"))[0].cause == "unsigned"
    assert send(desk, sign(veto, "Cy"))[0].signed_by == ("Cy",)


@pytest.mark.parametrize(
    ("signers", "fields", "detail"),
    [
        pytest.param((), {}, "signature of its author", id="no signature"),
        pytest.param(("Ann",), {}, "second person", id="one of two"),
        pytest.param(("Ann", "Stranger"), {}, "not in [desk.keys]", id="a stranger's"),
        pytest.param((), {"author": "The CEO"}, "has no key", id="a stranger's name"),
        pytest.param(("Bob", "Cy"), {}, "signature of its author", id="another's name"),
        pytest.param(("Ann", "Bob"), {"prefix": "test"}, 'prefix "test"', id="another prefix"),
    ],
)
def test_each_way_round_the_signatures_is_refused(desk, signers, fields, detail):
    assert_refused(desk, send(desk, split(desk, *signers, **fields)), detail)


def test_one_person_is_not_two(desk):
    once = split(desk, "Ann")
    again = sign(once, "Ann", at=LONG_AFTER + timedelta(hours=1))
    twice = once.model_copy(update={"signatures": once.signatures + again.signatures})
    assert len(set(twice.signatures)) == 2
    assert_refused(desk, send(desk, twice), "second person")


@pytest.mark.parametrize(
    "altered",
    [
        {"new": "3"},
        {"date": "2016-06-09"},
        {"id": "another"},
        {"contract": "ETF"},
        {"author": "Bob"},
        {"reason": "as agreed."},
        {"at": "2016-06-07T18:00:00Z"},
        {"price": "220"},
    ],
    ids=lambda altered: next(iter(altered)),
)
def test_an_altered_field_is_refused(desk, altered):
    assert_refused(desk, send(desk, split(desk, "Ann", "Bob"), **altered), "not what Ann signed")


@pytest.mark.parametrize(
    "altered",
    [{"prefix": "live"}, {"prefix": "live", "value": "é"}, {"prefix": "live", "value": "AAAA"}],
)
def test_a_signature_cannot_be_relabelled_for_this_prefix(desk, altered):
    ruling = split(desk, "Ann", "Bob", prefix="test")
    signatures = [each.document() | altered for each in ruling.signatures]
    assert_refused(desk, send(desk, ruling, signatures=signatures), "not what Ann signed")


def test_the_time_of_a_second_signature_cannot_be_altered(desk):
    ruling = split(desk, "Ann", "Bob")
    first, second = (each.document() for each in ruling.signatures)
    signatures = [first, second | {"at": "2016-06-07T18:00:00Z"}]
    assert_refused(desk, send(desk, ruling, signatures=signatures), "not what Bob signed")


def test_an_unreadable_ruling_cannot_take_a_signed_ones_id(desk):
    assert_refused(desk, send(desk, split(desk), old="many"), "no signature can be checked")


def test_a_withdrawn_key_signs_nothing_more_but_what_it_signed_stands(desk):
    veto = sign(desk.ruling("veto", "VOD", author="Cy", date=june(9)), "Cy")
    send(desk, veto)
    desk.lister.desk = terms_with("Ann", "Bob").desk
    assert send(desk, veto) == []
    assert [standing.ruling.id for standing in desk.ledger("VOD").pending()] == [veto.id]
    assert_refused(desk, send(desk, split(desk, "Ann", "Cy")), "not in [desk.keys]")


def test_a_signed_ruling_cannot_be_used_twice_even_after_it_is_revoked(desk):
    send(desk, ruling := split(desk, "Ann", "Bob"))
    revoke = sign(desk.ruling("revoke", "VOD", author="Ann", revokes="split"), "Ann")
    assert send(desk, revoke)[0].type == "ruling.applied"
    assert send(desk, ruling) == send(desk, sign(ruling, "Cy")) == []
    assert send(desk, ruling, id="split-2")[0].cause == "unsigned"


def test_an_undated_ruling_cannot_be_kept_back_for_a_later_session(desk):
    evening = datetime(2016, 6, 7, 18, tzinfo=UTC)
    kept = sign(desk.ruling("price", "VOD", author="Ann", price=230), "Ann", at=evening)
    desk.close(8, VOD=221)
    assert "a whole session has passed" in send(desk, kept)[0].detail
    assert send(desk, sign(kept, "Ann", at=evening + timedelta(days=1)))[0].signed_by == ("Ann",)


def test_the_same_unsigned_record_is_answered_once_even_across_a_restart(desk):
    (first,) = send(desk, split(desk))
    (second,) = send(desk, split(desk, "Ann"))
    assert (first.digest, first.id != second.id) == (second.digest, True)
    restored, adopted = (Lister(desk.terms, desk.lister.desk) for _ in range(2))
    restored.restore(orjson.loads(orjson.dumps(desk.lister.snapshot())))
    for event in desk.events:
        adopted.adopt(event)
    for lister in (desk.lister, restored, adopted):
        assert lister.handle(split(desk)) == []
        assert lister.handle(split(desk, "Ann", "Bob"))[0].type == "ruling.applied"


def test_a_second_person_previews_what_it_does_and_does_not_sign_what_was_altered(desk):
    def as_bob(ruling):
        client = RulingClient(None, None, 0, terms_with("Ann", "Bob"), {"VOD": desk.ledger("VOD")})
        (proposal,) = Proposer(client, lambda r: sign(r, "Bob")).propose_file([(ruling, True)])
        assert send(desk, proposal.ruling) == proposal.expected
        return len(proposal.ruling.signatures), proposal.expected[0].type

    saved = split(desk, "Ann")
    assert as_bob(saved.model_copy(update={"reason": "another"})) == (1, "ruling.refused")
    assert as_bob(saved) == (2, "ruling.applied")


def test_only_a_signed_record_has_a_new_version_and_signing_keeps_the_digest(desk):
    plain, both = split(desk), split(desk, "Ann", "Bob")
    assert [orjson.loads(encode_record(r))["version"] for r in (plain, both)] == [1, 3]
    assert plain.digest == both.digest


def test_a_saved_file_is_read_back_exactly_and_needs_no_desk(desk, tmp_path):
    ruling = split(desk, "Ann", "Bob", old="1.001", new="2.002", reason=" =as\u00a0agreed ")
    (path := tmp_path / "split.jsonl").write_bytes(encode_record(ruling) + b"\n")
    assert read_rulings(path, defaults={"kind": "veto", "price": 5}) == [ruling]
    desk.lister.desk = None
    applied, *_ = send(desk, ruling)
    assert (applied.type, applied.signed_by) == ("ruling.applied", ())


def test_the_recorded_terms_have_the_keys_and_the_prefix_where_no_earlier_release_looks():
    terms = terms_with("Ann", "Bob")
    record = orjson.loads(orjson.dumps(record_terms(terms)))
    assert recorded_contracts(record, "the journal").desk == terms.desk
    assert record | {"v3": {}} == record_terms(load_contracts(RULEBOOK, CONTRACTS)) | {"v3": {}}


ANN = spelled_key(KEYS["Ann"].public_key())


@pytest.mark.parametrize(
    ("table", "error"),
    [
        ("[desk]", 'the key "keys" is missing'),
        ("[desk.keys]", "nobody could rule"),
        ('[desk.keys]\nAnn = "ssh-ed25519 AAAA"', "keys.Ann: it should be the line of a .pub"),
        (f'[desk.keys]\nAnn = "{ANN}"\nBob = "{ANN} bob"', '"Ann" and "Bob" have the same key'),
        (desk_table("Ann", two=["ajust"]), r'two_signatures\[1\]: "ajust" should be'),
        (f'[desk]\ntwo_signature = []\nkeys.Ann = "{ANN}"', 'did you mean "two_signatures"'),
        (f'[desk]\nprefix = "x"\nkeys.Ann = "{ANN}"', 'remove "prefix"'),
    ],
)
def test_a_wrong_desk_is_an_error_and_never_no_desk(table, error):
    with pytest.raises(InputError, match=error):
        load_contracts(RULEBOOK, CONTRACTS + table)


def test_a_starting_worker_says_how_its_desk_has_changed():
    def changes(now, has_file=True):
        before = terms_with("Ann", "Bob")
        found = _changes(before, record_terms(before), GivenTerms(now, has_file, False))
        return [finding.text.partition(";")[0] for finding in found]

    without = load_contracts(RULEBOOK, CONTRACTS)
    assert changes(terms_with("Ann", "Bob")) == []
    assert changes(terms_with("Ann", "Cy", two=["adjust"])) == [
        "withdrawing the key of Bob",
        "adding the key of Cy",
        "no longer asking a second signature for delist",
    ]
    assert "NO signature" in changes(without)[0]
    assert changes(without, has_file=False)[0] == "this prefix was last run with a [desk]"


def test_a_passphrase_is_asked_for_only_by_a_key_that_has_one(tmp_path):
    assert Signer(key_file(tmp_path, "Ann"), pytest.fail, "live").public_key == ANN
    locked = key_file(tmp_path, "Ann", "sésame".encode())
    assert Signer(locked, lambda: "sésame", "live").public_key == ANN
    for wrong in ("other", ""):
        with pytest.raises(InputError, match="the passphrase is wrong"):
            Signer(locked, wrong.__str__, "live")
    (public := tmp_path / "Ann.pub").write_text(ANN)
    with pytest.raises(InputError, match="not a private Ed25519 key"):
        Signer(public, pytest.fail, "live")


def test_two_people_can_sign_with_no_kafka_and_a_replay_takes_their_file(tmp_path):
    saved, terms = tmp_path / "veto.jsonl", tmp_path / "contracts.toml"
    words = ("--contract=VOD", "--date=2016-06-08", "--author=Ann", "--reason=why")
    strikeline("ruling", "veto", *words, "--key", key_file(tmp_path, "Ann"), "--save", saved)
    second = ("ruling", "send", saved, "--key", key_file(tmp_path, "Bob", b"x"), "--save", saved)
    assert "has a passphrase" in refusal(*second, stdin="")
    strikeline(*second, env={"STRIKELINE_KEY_PASSPHRASE": "x"})
    desk = terms_with("Ann", "Bob").deployed_as("strikeline").desk
    assert desk.check(decode_record(saved.read_bytes()), None) == ("Ann", "Bob")

    terms.write_text(CONTRACTS + desk_table("Cy"))
    (prices := tmp_path / "vod.csv").write_text("date,close\n2016-06-07,220\n")
    events = replay_events(prices, "--contract=VOD", "--contracts", terms, "--rulings", saved)
    assert [event["type"] for event in events] == ["ruling.applied", "session.closed"]

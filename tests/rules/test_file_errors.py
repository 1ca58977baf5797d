"""An error in a contracts or rulebook file is one line, with the file, the key and the mend."""

import pytest

from rules.errors import NewerVersionError
from rules.rulebook.contracts import load_contracts
from rules.rulebook.loading import load_rulebook
from tests.rules.support import each_case, refusal


def read_contracts(text, source):
    return load_contracts(load_rulebook(), text, source)


@each_case("bad_contracts")
def test_contracts_error(case):
    assert refusal(read_contracts, case["text"], "c.toml").startswith(f"c.toml: {case['says']}")


@each_case("bad_rulebooks")
def test_rulebook_error(case):
    assert refusal(load_rulebook, case["text"], "r.toml").startswith(f"r.toml: {case['says']}")


@pytest.mark.parametrize("read", [read_contracts, load_rulebook])
def test_a_newer_version_is_refused_before_its_keys_are_judged(read):
    with pytest.raises(NewerVersionError, match=r"new\.toml: format version 4 .* upgrade"):
        read("version = 4\nnovelty = true", "new.toml")


@pytest.mark.parametrize("read", [read_contracts, load_rulebook])
@pytest.mark.parametrize(
    "text",
    [
        "version = " + "9" * 5000,
        "version = 0x" + "f" * 5000,
        "version = " + "[" * 5000 + "]" * 5000,
        "version" + ".a" * 1500 + " = 1",
    ],
    ids=["digits", "hex digits", "nested lists", "nested tables"],
)
def test_a_monstrous_value_gets_a_short_error(read, text):
    message = refusal(read, text, "odd.toml")
    assert message.startswith("odd.toml: ")
    assert len(message) < 200

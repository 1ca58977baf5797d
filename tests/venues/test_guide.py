"""The worked example of docs/own-exchange.md."""

import re
import shlex
from datetime import date
from pathlib import Path

from tests.rules.support import ladder, terms_of
from tests.support.command import strikeline

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/nikkei"
GUIDE = (ROOT / "docs/own-exchange.md").read_text(encoding="utf-8")
RULEBOOK = (EXAMPLE / "rulebook.toml").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.S)


def arguments(line):
    words = shlex.split(line)[1:]
    return [EXAMPLE / word if (EXAMPLE / word).is_file() else word for word in words]


def test_the_guide_shows_the_examples_files():
    assert blocks("toml") == [RULEBOOK, (EXAMPLE / "contracts.toml").read_text(encoding="utf-8")]


def test_the_guides_commands_print_what_it_says():
    lines = "".join(blocks("sh")).replace("\\\n", "").splitlines()
    check, show_ladder, audit = map(arguments, lines)
    assert "NK225" in strikeline(*check).stdout
    assert "39125 [39250] 39375" in strikeline(*show_ladder).stdout
    (printed,) = blocks("text")
    assert strikeline(*audit, status=1).stdout.startswith(printed)


def test_the_nikkei_has_16_strikes_each_side_and_wider_ones_after_three_months():
    nikkei, day = terms_of("nikkei225", RULEBOOK), date(2025, 1, 7)
    for expiry, interval in (("2025-03", 125), ("2025-04", 250)):
        strikes = re.findall(r"\d+", ladder(nikkei, day, expiry, "40010"))
        assert strikes == [str(40_000 + step * interval) for step in range(-16, 17)]


def test_the_nikkei_last_trades_on_wednesday_when_the_second_friday_is_closed():
    nikkei = terms_of("nikkei225", RULEBOOK)
    assert nikkei.last_trading_day("2028-01") == date(2028, 1, 13)
    assert nikkei.last_trading_day("2028-02") == date(2028, 2, 9)

"""The worked example of docs/rulebook/README.md."""

import re
import shlex
from datetime import date

from tests.rules.support import ladder
from tests.venues.support import ROOT, example_terms

GUIDE = (ROOT / "docs/rulebook/README.md").read_text(encoding="utf-8")
NIKKEI = example_terms("osaka", "nikkei225")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.S)


def test_the_guides_commands_print_what_it_says(run, monkeypatch):
    monkeypatch.chdir(ROOT / "examples/osaka")
    lines = "".join(blocks("sh")).replace("\\\n", "").splitlines()
    check, show_ladder, audit = (shlex.split(line)[1:] for line in lines)
    assert "NK225" in run(*check).out
    assert "55750 [55875] 56000" in run(*show_ladder).out
    (printed,) = blocks("text")
    assert run(*audit, status=1).out.startswith(printed)


def test_the_nikkei_has_24_strikes_each_side_and_16_wider_ones_after_three_months():
    for expiry, interval, count in (("2026-03", 125, 24), ("2026-04", 250, 16)):
        strikes = re.findall(r"\d+", ladder(NIKKEI, date(2026, 1, 6), expiry, "40010"))
        assert strikes == [str(40_000 + step * interval) for step in range(-count, count + 1)]


def test_the_nikkei_last_trades_on_wednesday_when_the_second_friday_is_closed():
    assert NIKKEI.last_trading_day("2028-01") == date(2028, 1, 13)
    assert NIKKEI.last_trading_day("2028-02") == date(2028, 2, 9)

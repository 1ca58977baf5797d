"""A restart that forgets `--rulebook` is refused, whichever version ran before."""

import pytest

from tests.support.command import refusal

NARROW = "products.ftse100.policies.2010.ladders = [{ steps = [[2, 'A']] }]\n"
CLOSURE = "calendar.closures.2030-06-03 = 'A synthetic closure'\n"


def run_once(service, *options, env=None):
    service.env = env or {}
    worker = service.start(*options)
    assert worker.stop() == 0
    return worker.log


def test_an_upgrade_from_the_released_built_in_rules_is_not_refused(service, released):
    run_once(service, env=released)
    assert "Changing the terms of" in run_once(service)
    assert "Changing the terms of" not in run_once(service)


@pytest.mark.parametrize(
    ("text", "was_released"), [(NARROW, True), (CLOSURE, True), (NARROW, False)]
)
def test_a_forgotten_rulebook_is_refused_with_the_way_back(service, released, text, was_released):
    (rulebook := service.folder / "rulebook.toml").write_text(text)
    run_once(service, "--rulebook", rulebook, env=released if was_released else None)
    line = refusal("run", *service.where, "--ticks", service.ticks)
    assert "last run with a rulebook file" in line and "ESX" in line
    assert line.endswith("start once with --rulebook /dev/null")
    if text == NARROW and not was_released:
        assert "Changing the terms of ESX;" in run_once(service, "--rulebook", "/dev/null")
        run_once(service)

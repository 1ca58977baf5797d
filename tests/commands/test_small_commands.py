import json
import pkgutil
import subprocess
import sys

import click
import pytest

from streams.cli import commands
from streams.cli.main import strikeline as root
from tests.support.broker import ROOT
from tests.support.command import environment, refusal, strikeline
from tests.support.ticks import whole_day, write_ticks


def commands_under(command):
    yield command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands_under(command.get_command(context, name))


def test_every_command_has_help_and_every_option_a_variable():
    for command in list(commands_under(root))[1:]:
        assert command.help
        for option in (param for param in command.params if isinstance(param, click.Option)):
            assert option.envvar == "STRIKELINE_" + option.opts[0][2:].upper().replace("-", "_")


def test_the_help_has_every_command_once_under_its_users_with_its_whole_summary():
    text = root.get_help(click.Context(root))
    for module in pkgutil.iter_modules(commands.__path__):
        assert text.count(f"\n  {module.name} ") == (module.name != "book_import")
    assert text.index("For the listing desk:") < text.index("\n  listing ") < text.index("analyst:")
    assert "..." not in text.partition("Options:")[2]


def test_ladder_gives_each_open_expiry_as_json():
    arguments = ("--product", "equity", "--date", "2007-01-22", "--price", "247")
    ladders = json.loads(strikeline("ladder", *arguments, "--format", "json").stdout)
    assert ladders["2007-02"] == ["220", "230", "240", "245", "250", "260", "280"]
    assert "240 [245] 250" in strikeline("ladder", *arguments).stdout


def test_ladder_refuses_a_date_with_no_policy_and_a_price_of_zero():
    ftse = ("ladder", "--product", "ftse100")
    assert "first starts on 2007-01-22" in refusal(*ftse, "--date", "2006-01-03", "--price", 5000)
    assert '--price "0" is not above zero' in refusal(*ftse, "--date", "2010-01-05", "--price", 0)


def test_check_lists_sound_contracts_and_names_the_key_of_a_mistake(tmp_path):
    contracts, rulebook = tmp_path / "contracts.toml", tmp_path / "rulebook.toml"
    contracts.write_text('[contracts.BP]\nproduct = "equity"\nunderlying = "BP.L"\n')
    assert "BP        equity   BP.L" in strikeline("check", "--contracts", contracts).stdout
    dotted = tmp_path / "dotted.toml"
    dotted.write_text('[contracts.BP.L]\nproduct = "equity"\nunderlying = "BP.L"\n')
    assert refusal("check", "--contracts", dotted).endswith('[contracts."BP.L"]')
    rulebook.write_text("[products.equity.guards]\nspoke = 0.1\n")
    line = refusal("check", "--contracts", contracts, "--rulebook", rulebook)
    assert line.endswith('products.equity.guards: key "spoke" is unknown; did you mean "spike"?')


@pytest.mark.server
def test_the_demo_and_a_replay_work_from_a_wheel_outside_the_checkout(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "lib", wheel], check=True)

    def installed(*arguments):
        return subprocess.run(
            [tmp_path / "lib/bin/strikeline", *arguments],
            cwd=tmp_path,
            env=environment(PYTHONPATH=str(tmp_path / "lib")),
            capture_output=True,
            text=True,
            timeout=120,
            check=True,
        ).stdout

    demo = installed("demo")
    assert all(word in demo for word in ("breach: ESX", "breach_low", "breach_high", "Friday"))
    ticks = write_ticks(tmp_path / "ticks.jsonl", whole_day("2008-10-06", [4600]))
    assert "new_expiry" in installed("replay", ticks)

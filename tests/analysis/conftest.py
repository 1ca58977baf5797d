import json
import os
import sys
from types import SimpleNamespace

import pytest

from streams.cli.main import main
from tests.support.command import environment


@pytest.fixture
def run(monkeypatch, capfd, tmp_path):
    """The command's own entry point in this process, which spares a second a call."""

    def command(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["strikeline", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capfd.readouterr()
        assert (ended.value.code or 0) == status, out + err
        return SimpleNamespace(out=out, err=err)

    monkeypatch.chdir(tmp_path)
    for name in os.environ.keys() - environment().keys():
        monkeypatch.delenv(name)
    return command


@pytest.fixture
def refused(run):
    """The last line of a command that exits 2 and prints no result."""

    def command(*arguments):
        done = run(*arguments, status=2)
        assert done.out == ""
        return done.err.splitlines()[-1]

    return command


@pytest.fixture
def write(tmp_path):
    """Writes lines of text, or records as JSON Lines."""

    def file(name, *lines):
        texts = (line if isinstance(line, str) else json.dumps(line) for line in lines)
        (tmp_path / name).write_text("".join(text + "\n" for text in texts), encoding="utf-8")
        return name

    return file


@pytest.fixture
def crash(write):
    """Synthetic bars under the 2007 policy. Monday lists 4375 to 4875, and Tuesday breaches."""
    return write(
        "crash.csv",
        "date,high,low,close",
        "2008-10-06,4640,4600,4620",
        "2008-10-07,4620,4340,4400",
        "2008-10-08,4450,4380,4400",
    )


@pytest.fixture
def rally(write):
    """Synthetic bars under the 2010 policy. Tuesday's close is halfway between two strikes."""
    return write(
        "rally.csv",
        "date,high,low,close",
        "2010-03-22,5660,5640,5650.1",
        "2010-03-23,5720,5650,5712.5",
        "2010-03-24,5720,5700,5710",
    )


@pytest.fixture
def ruling():
    def record(kind, day, **fields):
        heading = {"id": f"{kind}-1", "contract": "ESX", "author": "Ann", "reason": "asked for"}
        return {**heading, "kind": kind, "date": day, **fields}

    return record

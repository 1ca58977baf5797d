import subprocess
import sys

import pytest

from tests.support.broker import ROOT
from tests.support.needs import require
from tests.support.service import Service
from tests.upgrade.scenario import Desk


def install_release(commit, folder):
    """The variables under which a command is the released one. It shares today's dependencies."""
    archive, target = folder / "source.tar.gz", folder / "installed"
    export = ["git", "archive", "--prefix=strikeline/", "--output", archive, commit]
    has_history = subprocess.run(export, cwd=ROOT, capture_output=True).returncode == 0
    require(has_history, f"commit {commit} in this repository's history")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    subprocess.run([*install, "--target", target, archive], check=True)
    env = {"PYTHONPATH": str(target), "PYTHONSAFEPATH": "1"}
    where = [sys.executable, "-c", "import streams; print(streams.__file__)"]
    assert subprocess.check_output(where, cwd=ROOT, env=env, text=True).startswith(str(target))
    return env


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Version 0.1.0."""
    return install_release("eb9020c", tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="session")
def second_release(tmp_path_factory):
    """Version 0.2.0."""
    return install_release("017d48d", tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="session")
def upgraded(brokers, released, tmp_path_factory):
    """The release runs until midday, and today's code from then on."""
    service = Service(brokers, tmp_path_factory.mktemp("upgraded"), env=released)
    try:
        desk = Desk(service)
        desk.start()
        desk.until_midday()
        desk.what_is_now_answered_differently()
        desk.stop_with_snapshots()
        desk.before_upgrade = service.events()
        service.env = {}
        desk.start()
        desk.rest_of_the_day()
        desk.restart_without_snapshots()
        desk.next_day()
        yield desk
    finally:
        service.close()

"""The image's start command and health check, outside a container."""

import json
import re
import subprocess
import sys
from pathlib import Path

from tests.support.broker import ROOT, end_process, free_port, start_process, wait_for
from tests.support.command import environment

DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()


def arguments(instruction):
    return json.loads(re.search(rf"^{instruction} .*?(\[.*\])$", DOCKERFILE, re.MULTILINE)[1])


def test_the_image_starts_a_healthy_worker_that_logs_json_and_stops_cleanly(service, tmp_path):
    settings = dict(re.findall(r"^ENV (\w+)=(.*)$", DOCKERFILE, re.MULTILINE)) | {
        "PATH": str(Path(sys.executable).parent),
        "STRIKELINE_WEB_HOST": "127.0.0.1",
        "STRIKELINE_WEB_PORT": str(free_port()),
        "STRIKELINE_BROKERS": service.brokers,
        "STRIKELINE_PREFIX": service.prefix,
        "STRIKELINE_TICKS": service.ticks,
    }
    options = {"env": environment(**settings), "cwd": tmp_path}

    def is_healthy():
        check = subprocess.run(arguments("HEALTHCHECK"), capture_output=True, **options)
        return check.returncode == 0

    assert not is_healthy()
    with (log := tmp_path / "log").open("wb") as output:
        process = start_process(
            arguments("ENTRYPOINT") + arguments("CMD"), stderr=output, **options
        )
    try:
        wait_for(lambda: "Reading" in log.read_text(), "the worker")
        assert is_healthy()
    finally:
        assert end_process(process) == 0
    assert [json.loads(line)["message"] for line in log.read_text().splitlines()][-1] == "Stopped"

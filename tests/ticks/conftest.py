import shutil
import subprocess

import pytest

from tests.support.needs import require
from tests.support.registry import StandInRegistry


@pytest.fixture
def registry():
    with StandInRegistry() as running:
        yield running


@pytest.fixture
def certificate(tmp_path):
    """One that signs itself, for 127.0.0.1, and its key, whose password is "secret"."""
    require(shutil.which("openssl"), "openssl")
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 2 -subj /CN=registry "
        "-addext subjectAltName=IP:127.0.0.1 -passout pass:secret"
    )
    subprocess.run(
        [*command.split(), "-out", cert, "-keyout", key], check=True, capture_output=True
    )
    return cert, key

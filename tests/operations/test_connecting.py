"""Addresses that do not answer, and where tokens come from."""

import asyncio
import socket
import sys
import time

import pytest

from streams.kafka.client import tokens
from streams.kafka.client.connection import Connection, OutageError
from streams.kafka.client.tokens import Token, TokenCommand, TokenError, TokenFile, TokenProvider
from tests.support.broker import free_port
from tests.support.command import refusal
from tests.support.ticks import whole_day


@pytest.fixture
def silent():
    """The kernel accepts connections to it, and nothing ever answers them."""
    with socket.create_server(("127.0.0.1", 0), backlog=128) as listener:
        yield f"127.0.0.1:{listener.getsockname()[1]}"


@pytest.mark.parametrize("kind", ["consumer", "producer", "admin"])
async def test_a_silent_address_stops_no_client_from_starting(brokers, silent, kind):
    # aiokafka shuffles the addresses, so by itself it would pass one time in 10,000.
    connection = Connection(",".join([silent] * 9 + [brokers]))
    for _ in range(4):
        async with connection.opened(getattr(connection, kind)()):
            pass


def test_a_worker_starts_and_closes_beside_a_silent_address(service, silent):
    service.brokers = f"{silent},{silent},{service.brokers}"
    service.create_topic(service.ticks)
    service.send(whole_day("2008-10-06", [4600, 4610]))
    service.start()
    assert service.wait_for_close("2008-10-06")["listed"]


async def test_when_no_address_answers_each_is_named_with_its_cause(silent, monkeypatch):
    monkeypatch.setattr("streams.kafka.client.connection.CONNECT_TIMEOUT_SECONDS", 0.2)
    monkeypatch.setattr("streams.kafka.client.connection._DIAGNOSIS_SECONDS", 0.5)
    closed = f"127.0.0.1:{free_port()}"
    connection = Connection(f"{silent},{closed}")
    with pytest.raises(OutageError, match=f"{silent}: it did not answer.*{closed}: connection ref"):
        async with connection.opened(connection.admin()):
            pass


async def test_a_token_is_renewed_at_half_its_life_and_kept_while_no_other_is_to_be_had(
    monkeypatch, caplog
):
    answers = iter(["first", "second"])

    def fetch():
        if text := next(answers, None):
            return Token(text, 100)
        raise TokenError("the provider is down")

    provider, start = TokenProvider(fetch), time.time()

    async def token_after(seconds):
        monkeypatch.setattr(tokens.time, "time", lambda: start + seconds)
        return set(await asyncio.gather(provider.token(), provider.token()))

    assert [await token_after(s) for s in (0, 49, 50, 149)] == 2 * [{"first"}] + 2 * [{"second"}]
    assert caplog.messages == ["Cannot renew the token for Kafka: the provider is down"]
    with pytest.raises(TokenError, match="the provider is down"):
        await token_after(150)


async def test_a_token_file_is_read_again_for_each_login(tmp_path):
    provider = TokenProvider(TokenFile(path := tmp_path / "token"))
    for text in ("first", "second"):
        path.write_text(f"{text}\n")
        assert await provider.token() == text


@pytest.mark.parametrize(
    ("program", "problem"),
    [
        ("raise SystemExit('no credentials')", 'exited 1: "no credentials"'),
        ("pass", "gave no token"),
        ("print('Your token is: abc')", "more than a token"),
    ],
)
def test_a_token_command_that_fails_says_how(program, problem):
    with pytest.raises(TokenError, match=problem):
        TokenCommand(f'{sys.executable} -S -c "{program}"')()


OAUTH = "--security-protocol SASL_SSL --sasl-mechanism OAUTHBEARER"
MISTAKES = {
    OAUTH: "OAUTHBEARER needs --oauth-token-url",
    "--oauth-token-file token": "a token needs --sasl-mechanism OAUTHBEARER",
    f"{OAUTH} --oauth-token-file token --oauth-token-command cat": "give only one of",
    f"{OAUTH} --oauth-token-url https://127.0.0.1/token": "needs --oauth-client-id",
    f"{OAUTH} --oauth-token-file token --oauth-extension pool": "is not NAME=VALUE",
    f"{OAUTH} --oauth-token-file absent": "no token to log in to Kafka with: absent: No such file",
}


@pytest.mark.parametrize(("options", "problem"), MISTAKES.items())
def test_a_mistake_in_the_oauth_options_gives_one_line(options, problem):
    assert problem in refusal("verify", "--brokers", f"127.0.0.1:{free_port()}", *options.split())

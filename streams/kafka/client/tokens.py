"""Bearer tokens for SASL OAUTHBEARER: from a file, from a command, or from an identity provider."""

import asyncio
import base64
import logging
import re
import shlex
import ssl
import subprocess
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from http.client import HTTPException
from pathlib import Path
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, Request, build_opener

import orjson
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

from rules.errors import InputError, quoted

log = logging.getLogger("strikeline")

# Under the time that a client may take to start, so that the cause is the one that is reported.
_FETCH_SECONDS = 8
_UNSTATED_LIFETIME_SECONDS = 60
_RETRY_SECONDS = 2
_MAX_ANSWER_BYTES = 1_000_000
_TOKEN = re.compile(r"[!-~]+")
_EXTENSION = re.compile(r"(?!auth=)[A-Za-z]+=[ -~]+")


class TokenError(KafkaConnectionError):  # type: ignore[misc]
    """No token is to be had. aiokafka takes it for a connection that failed, and tries again."""

    def __str__(self) -> str:
        return str(self.args[0])


class Token(NamedTuple):
    text: str
    lifetime_seconds: float


@dataclass(frozen=True)
class TokenFile:
    """Read for each login, as something else keeps it fresh."""

    path: Path

    def __call__(self) -> Token:
        try:
            return Token(_checked(self.path.read_text(errors="replace"), str(self.path)), 0)
        except OSError as error:
            raise TokenError(f"{self.path}: {error.strerror}") from None


class TokenCommand:
    """A program that prints a token. No shell runs it."""

    def __init__(self, command: str) -> None:
        try:
            self._program, *self._arguments = shlex.split(command)
        except ValueError:
            raise InputError("--oauth-token-command is blank, or has an open quote") from None

    def __call__(self) -> Token:
        source = f"the token command {quoted(self._program)}"
        try:
            done = subprocess.run(
                [self._program, *self._arguments],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                errors="replace",
                timeout=_FETCH_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise TokenError(f"{source} did not end in {_FETCH_SECONDS} s") from None
        except OSError as error:
            raise TokenError(f"{source} could not be run: {error.strerror}") from None
        if done.returncode:
            last_line = done.stderr.strip().rpartition("\n")[2]
            raise TokenError(f"{source} exited {done.returncode}: {quoted(last_line, 200)}")
        text = _checked(done.stdout, source)
        return Token(text, _lifetime_of(text))


class _NoRedirects(HTTPRedirectHandler):
    """urllib would send the client's secret on to wherever it is pointed."""

    def redirect_request(self, *args: Any, **kwargs: Any) -> None:
        return None


@dataclass(frozen=True)
class ClientCredentials:
    """OpenID Connect's client credentials grant. `ca_file` is trusted beside the system's."""

    url: str
    client_id: str
    secret: str = field(repr=False)
    scope: str | None = None
    ca_file: Path | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"https?://[\w.:\[\]-]+([/?][!-~]*)?", self.url, re.ASCII):
            raise InputError("--oauth-token-url is not of the form https://HOST/PATH")

    def __call__(self) -> Token:
        source = f"the identity provider at {urlsplit(self.url).netloc}"
        try:
            answer = self._ask()
        except HTTPError as refusal:
            answer = _json_object(refusal.read(_MAX_ANSWER_BYTES))
            words = [str(answer[key]) for key in ("error", "error_description") if key in answer]
            reason = quoted(": ".join(words).replace(self.secret, "...") or refusal.reason, 200)
            raise TokenError(
                f"{source} answered {refusal.code} to client {quoted(self.client_id)}: {reason}"
            ) from None
        except (OSError, HTTPException) as error:
            raise TokenError(f"cannot reach {source}: {getattr(error, 'reason', error)}") from None
        text = _checked(str(answer.get("access_token") or ""), source)
        stated = str(answer.get("expires_in"))
        return Token(text, int(stated) if stated.isdecimal() else _lifetime_of(text))

    def _ask(self) -> dict[str, Any]:
        form = {"grant_type": "client_credentials"} | ({"scope": self.scope} if self.scope else {})
        login = base64.b64encode(f"{quote_plus(self.client_id)}:{quote_plus(self.secret)}".encode())
        headers = {"Authorization": f"Basic {login.decode()}", "Accept": "application/json"}
        context = ssl.create_default_context()
        if self.ca_file:
            context.load_verify_locations(self.ca_file)
        opener = build_opener(_NoRedirects, HTTPSHandler(context=context))
        request = Request(self.url, urlencode(form).encode(), headers)
        with opener.open(request, timeout=_FETCH_SECONDS) as response:
            return _json_object(response.read(_MAX_ANSWER_BYTES))


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """One token serves all logins for half its life, and for the rest if no other is to be had."""

    def __init__(self, fetch: Callable[[], Token], extensions: tuple[str, ...] = ()) -> None:
        for extension in extensions:
            if not _EXTENSION.fullmatch(extension):
                raise InputError(f"--oauth-extension {quoted(extension)} is not NAME=VALUE")
        self._fetch = fetch
        self._extensions = dict(extension.split("=", 1) for extension in extensions)
        # Not asyncio's lock, as a worker's clients run in two event loops.
        self._lock = threading.Lock()
        self._text = ""
        self._problem: str | None = None
        self._renew_at = self._expires_at = 0.0

    async def token(self) -> str:
        return await asyncio.to_thread(self._current)

    def extensions(self) -> Mapping[str, str]:
        return self._extensions

    def _current(self) -> str:
        with self._lock:
            if time.time() >= self._renew_at:
                self._renew()
            if self._problem and time.time() >= self._expires_at:
                raise TokenError(self._problem)
            return self._text

    def _renew(self) -> None:
        asked_at = time.time()
        try:
            self._text, lifetime = self._fetch()
        except TokenError as error:
            # With no token yet, the command ends with this line. Later, aiokafka would hide it.
            if self._text and str(error) != self._problem:
                log.warning("Cannot renew the token for Kafka: %s", error)
            self._problem, self._renew_at = str(error), time.time() + _RETRY_SECONDS
        else:
            self._problem = None
            self._renew_at, self._expires_at = asked_at + lifetime / 2, asked_at + lifetime


def _checked(text: str, source: str) -> str:
    if not _TOKEN.fullmatch(token := text.strip()):
        raise TokenError(f"{source} gave no token, or more than a token")
    return token


def _lifetime_of(token: str) -> float:
    """A JSON Web Token says when it expires. Only the broker judges whether that is true."""
    try:
        claims = _json_object(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        # If our clock is behind, the token seems not to have been issued yet.
        return float(claims["exp"]) - max(time.time(), float(claims.get("iat", 0)))
    except (LookupError, TypeError, ValueError):
        return _UNSTATED_LIFETIME_SECONDS


def _json_object(text: bytes) -> dict[str, Any]:
    try:
        value = orjson.loads(text)
    except orjson.JSONDecodeError:
        return {}
    return value if isinstance(value, dict) else {}

"""A stand-in for an OpenID Connect provider, on loopback. It signs tokens with openssl."""

import base64
import json
import ssl
import subprocess
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qs, unquote_plus

ISSUER, AUDIENCE = "synthetic-issuer", "synthetic-kafka"
CLIENT_SECRET = "synthetic: secret+/&é"


def _spelled(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


class IdentityProvider:
    """Any client with CLIENT_SECRET gets a token in its own name. One key signs and serves TLS."""

    def __init__(self, key, certificate):
        self.lifetime_seconds = 600
        self.forms = []
        self.issued = []
        self._key = key
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.provider = self
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate, key)
        self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"https://127.0.0.1:{self._server.server_port}/token"

    def __enter__(self):
        Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def public_keys(self):
        """As a JSON Web Key Set."""
        shown = subprocess.check_output(["openssl", "rsa", "-in", self._key, "-noout", "-modulus"])
        modulus = _spelled(bytes.fromhex(shown.decode().partition("=")[2]))
        return json.dumps({"keys": [{"kty": "RSA", "kid": "1", "n": modulus, "e": "AQAB"}]})

    def token(self, user, **changes):
        now = int(time.time())
        claims = {"iss": ISSUER, "aud": AUDIENCE, "sub": user, "iat": now}
        claims |= {"exp": now + self.lifetime_seconds, **changes}
        parts = ({"alg": "RS256", "kid": "1"}, claims)
        text = ".".join(_spelled(json.dumps(part).encode()) for part in parts)
        sign = ["openssl", "dgst", "-sha256", "-sign", self._key]
        self.issued.append(f"{text}.{_spelled(subprocess.check_output(sign, input=text.encode()))}")
        return self.issued[-1]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        provider = self.server.provider
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        provider.forms.append(form)
        login = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        client, secret = map(unquote_plus, login.split(":"))
        if self.path == "/moved":
            self._answer(302, {}, Location=provider.url)
        elif secret != CLIENT_SECRET or form["grant_type"] != ["client_credentials"]:
            self._answer(401, {"error": "invalid_client", "error_description": f"not {secret}"})
        else:
            lifetime = provider.lifetime_seconds
            self._answer(200, {"access_token": provider.token(client), "expires_in": lifetime})

    def _answer(self, status, body, **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *arguments):
        pass

"""A stand-in for a schema registry, on loopback: the part of Confluent's REST API that its
serializers and our reader use. It checks no schema and no compatibility."""

import json
import re
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

# What `?format=serialized` does, by each registry's source: the status for an Avro schema and for
# a JSON one that is asked for by id, and where a Protobuf schema comes serialized.
DIALECTS = {
    "confluent": (200, 200, ("/schemas/", "/subjects/")),
    "older confluent": (500, 500, ("/schemas/",)),
    "karapace": (200, 200, ("/schemas/",)),
    "apicurio": (400, 200, ()),
}


class StandInRegistry:
    """`authorization` is the header that it demands, and `tls` a server's SSLContext.

    Set `fault` to a status to answer with that, or to "drop" to close each connection unanswered.
    """

    def __init__(self, *, authorization=None, tls=None):
        self.authorization = authorization
        self.dialect = "older confluent"
        self.fault = None
        self.requests = []
        self._schemas = []
        self._subjects = {}
        self._lock = threading.Lock()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.registry = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def register(self, subject, body):
        """Returns the registry's entry, with its `id`, for a body such as {"schema": text}."""
        schema = {key: body[key] for key in ("schema", "schemaType", "references") if body.get(key)}
        if schema.get("schemaType") == "AVRO":
            del schema["schemaType"]  # as the real one leaves it out
        with self._lock:
            if schema not in self._schemas:
                self._schemas.append(schema)
            number = self._schemas.index(schema) + 1
            versions = self._subjects.setdefault(subject, [])
            if number not in versions:
                versions.append(number)
        return self._entry(subject, versions.index(number) + 1)

    def answer(self, method, path, body):
        if match := re.fullmatch(r"/schemas/(ids|guids)/([0-9a-f-]+)", path):
            number = int(match[2]) if match[1] == "ids" else uuid.UUID(match[2]).int
            if 1 <= number <= len(self._schemas):
                return 200, self._schemas[number - 1]
            return 404, {"error_code": 40403, "message": f"Schema {match[2]} not found"}
        if match := re.fullmatch(r"/subjects/([^/]+)(?:/versions(?:/(\d+))?)?", path):
            subject = unquote(match[1])
            if method == "POST":
                return 200, self.register(subject, body)
            if match[2] and 1 <= int(match[2]) <= len(self._subjects.get(subject, ())):
                return 200, self._entry(subject, int(match[2]))
            return 404, {"error_code": 40401, "message": "Subject not found"}
        return 404, {"error_code": 404, "message": "HTTP 404 Not Found"}

    def formatted(self, path, query, found):
        """The status and the answer for a schema that has been found."""
        for_avro, for_json, serializing = DIALECTS[self.dialect]
        is_asked = parse_qs(query).get("format") == ["serialized"]
        kind = found.get("schemaType", "AVRO")
        if kind == "PROTOBUF" and not (is_asked and path.startswith(serializing)):
            return 200, found | {"schema": 'syntax = "proto3";'}
        status = {"AVRO": for_avro, "JSON": for_json}.get(kind, 200) if is_asked else 200
        if status != 200:
            return status, {"error_code": status, "message": "Format not supported"}
        return 200, found | ({"schemaType": kind} if self.dialect == "apicurio" else {})

    def _entry(self, subject, version):
        number = self._subjects[subject][version - 1]
        names = {"subject": subject, "version": version, "id": number}
        return names | {"guid": str(uuid.UUID(int=number))} | self._schemas[number - 1]


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        registry, path = self.server.registry, urlsplit(self.path).path
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        registry.requests.append(f"{self.command} {path}")
        if registry.fault == "drop":
            return
        if registry.fault:
            status, answer = registry.fault, {"error_code": registry.fault, "message": "Fault"}
        elif registry.authorization not in (None, self.headers.get("Authorization")):
            status, answer = 401, {"error_code": 401, "message": "Unauthorized"}
        else:
            status, answer = registry.answer(self.command, path, sent and json.loads(sent))
            if (self.command, status) == ("GET", 200):
                status, answer = registry.formatted(path, urlsplit(self.path).query, answer)
        body = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/vnd.schemaregistry.v1+json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = _serve  # noqa: N815

    def log_message(self, *_):
        pass

"""A program that takes webhooks: a real HTTP server on loopback."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

from tests.processes import eventually


@dataclass
class Post:
    path: str
    headers: dict
    body: bytes

    @property
    def payload(self):
        return json.loads(self.body)

    def verified(self, secret):
        """By the specification's own library, which also holds the timestamp to the real clock."""
        return Webhook(secret).verify(self.body, self.headers)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        receiver, size = self.server.receiver, int(self.headers.get("content-length", 0))
        if len(body := self.rfile.read(size)) < size:
            return  # its sender was killed
        self.post = Post(self.path, {k.lower(): v for k, v in self.headers.items()}, body)
        answer = receiver.answer  # as it stood before a test could see the post
        receiver.posts.append(self.post)
        if status := answer(self):
            self.reply(status)

    do_GET = do_POST  # noqa: N815

    def reply(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in ({"content-length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def drip(self, start):
        """Send this, and then a byte now and then for as long as anybody listens."""
        self.close_connection = True
        self.wfile.write(start)
        while not self.server.receiver.closing.wait(0.05):
            self.wfile.write(b"x")

    def handle(self):
        self.server.receiver.connections += 1
        with suppress(OSError):
            super().handle()

    def log_message(self, *words):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 128


class Receiver:
    """`answer` takes the request's handler, and returns a status or answers by itself."""

    def __init__(self, answer=lambda request: 204, tls=None):
        self.answer, self.posts, self.connections = answer, [], 0
        self.closing = threading.Event()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.receiver, self.port = self, self._server.server_address[1]
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' * bool(tls)}://erp.example:{self.port}/hooks"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def known_to(self, site):
        site.service.private_addresses = True
        site.hosts["erp.example", self.port] = ["127.0.0.1"]
        return self

    def got(self, count):
        eventually(lambda: len(self.posts) >= count)
        return [post.payload for post in self.posts]

    @property
    def seqs(self):
        return [post.payload["seq"] for post in self.posts]

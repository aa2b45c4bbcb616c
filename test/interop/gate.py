"""A proxy on loopback that holds back one request, so that a test can stop a writer at an exact moment."""

import contextlib
import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import urlsplit


class Gate(ThreadingHTTPServer):
    """The first request that `matches`, and all after it, wait for `open`. Without that, they are dropped."""

    def __init__(self, endpoint, matches):
        super().__init__(("127.0.0.1", 0), Forwarder)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.target = urlsplit(endpoint).netloc
        self.matches = matches
        self.is_reached = threading.Event()
        self.is_decided = threading.Event()
        self.is_open = False
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def open(self):
        self.is_open = True
        self.is_decided.set()

    def lets_through(self, request):
        if self.matches(request):
            self.is_reached.set()
        return not self.is_reached.is_set() or (self.is_decided.wait() and self.is_open)

    def __exit__(self, *_):
        self.is_decided.set()
        self.shutdown()
        self.server_close()


class Forwarder(BaseHTTPRequestHandler):
    def forward(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        request = SimpleNamespace(method=self.command, path=urlsplit(self.path).path, headers=self.headers, body=body)
        if not self.server.lets_through(request):
            return
        # The Host header goes on unchanged, because the signature covers it.
        with contextlib.closing(http.client.HTTPConnection(self.server.target)) as connection:
            connection.request(self.command, self.path, body or None, dict(self.headers))
            response = connection.getresponse()
            self.send_response_only(response.status)
            for name, value in response.getheaders():
                if name.lower() not in ("connection", "transfer-encoding"):
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(response.read())

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = forward

"""A scripted HTTP server on loopback, for the answers that real servers give only in trouble."""

import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.servers import program


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes


class HttpMock:
    """`answer(request)` gives a status, or a tuple of status, body and optionally headers."""

    def __init__(self, answer=lambda request: 204, certificate=None):
        self.answer = answer
        self.requests = []
        self.closing = threading.Event()
        mock = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                mock.requests.append(request := Request(self.path, dict(self.headers), body))
                reply = mock.answer(request)
                if reply is None:
                    self.close_connection = True
                    return
                status, body, *headers = (reply, b"") if isinstance(reply, int) else reply
                self.send_response(status)
                for header in {"Content-Length": len(body), **dict(*headers)}.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

            do_GET = do_HEAD = do_POST

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            self.server.socket = context.wrap_socket(self.server.socket, server_side=True)
        self.port = self.server.server_port
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.port}"

    def hang(self, request):
        """An `answer` that never comes."""
        self.closing.wait()

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.server.shutdown()
        self.server.server_close()


def self_signed(folder):
    certificate = folder / "server.pem"
    options = "req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    files = ["-out", certificate, "-keyout", certificate.with_suffix(".key")]
    subprocess.run([program("openssl"), *options.split(), *files], check=True, capture_output=True)
    return certificate

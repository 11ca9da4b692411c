"""An HTTP snapshot camera on loopback, behind SHA-256 digest authentication."""

import hashlib
import io
import ssl
import threading
from base64 import b64encode
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.request import parse_http_list, parse_keqv_list

PASSWORD = "hunter@2/x"


class WebCamera(ThreadingHTTPServer):
    """Has `answer(request, camera)` serve each request that has logged in."""

    def __init__(self, answer, *, digest, certificate, login):
        super().__init__(("127.0.0.1", 0), _Request)
        self.answer, self.digest = answer, digest
        self.login, self.requests, self.options = login, [], {}
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate.file)
            self.socket = context.wrap_socket(self.socket, server_side=True)
            self.options = {"fingerprint": certificate.fingerprint}
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_port}/picture"
        self.address = self.url.replace("//", f"//admin:{PASSWORD}@")
        self.plugged = True
        self.previous = self.jpeg = b""

    def show(self, image):
        file = io.BytesIO()
        image.save(file, "JPEG")
        self.previous, self.jpeg = self.jpeg or file.getvalue(), file.getvalue()

    def unplug(self):
        self.plugged = False

    def replug(self):
        self.plugged = True


class _Request(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        if not self.server.plugged:
            return
        if not self.server.login or self._logged_in():
            with suppress(ConnectionError):
                self.server.answer(self, self.server)
            return
        digest = 'Digest realm="r", nonce="n", algorithm=SHA-256'
        self.begin({"WWW-Authenticate": digest if self.server.digest else "Basic"}, status=401)

    def do_POST(self):
        self.do_GET()

    def begin(self, headers, *, status=200):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass

    def _logged_in(self):
        given = self.headers.get("Authorization", "").partition(" ")[2]
        if not self.server.digest:
            return given == b64encode(f"admin:{PASSWORD}".encode()).decode()
        right = _hash(_hash("admin", "r", PASSWORD), "n", _hash("GET", self.path))
        return parse_keqv_list(parse_http_list(given)).get("response") == right


def _hash(*parts):
    return hashlib.sha256(":".join(parts).encode()).hexdigest()


@contextmanager
def serving(answer, *, digest=False, certificate=None, login=True):
    with WebCamera(answer, digest=digest, certificate=certificate, login=login) as camera:
        threading.Thread(target=camera.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield camera
        finally:
            camera.shutdown()


def snapshot(request, camera):
    request.begin({"Content-Type": "image/jpeg", "Content-Length": len(camera.jpeg)})
    request.wfile.write(camera.jpeg)


def staged(tmp_path):
    return serving(snapshot, digest=True)

"""A real nginx on loopback, with the configuration that is shipped, in a site of its own."""

import getpass
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

from support.brokers import find_program, free_port
from support.waiting import wait_until

SHIPPED = Path(__file__).parents[2] / "deploy" / "nginx" / "slotwatch.conf"
_SITE = """
daemon off;
master_process off;
user {user};
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_certificate cert.pem;
        ssl_certificate_key key.pem;
        include slotwatch.conf;
        # As many sites have, and which must not catch what is slotwatch's.
        proxy_intercept_errors on;
        error_page 400 401 404 409 /sorry;
        location ~ \\.(js|css|svg)$ {{ return 404; }}
        location / {{ return 404; }}
    }}
}}
"""


_CERTIFICATE = (
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=site "
    "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
)


@contextmanager
def nginx(folder, upstream):
    """Stand before the server at `upstream`. Yields its `url` there, and the `certificate` file."""
    program, port = find_program("nginx"), free_port()
    folder.mkdir()
    openssl = [find_program("openssl"), *_CERTIFICATE.split()]
    subprocess.run(openssl, cwd=folder, check=True, capture_output=True)
    (folder / "nginx.conf").write_text(_SITE.format(user=getpass.getuser(), port=port))
    before, after = SHIPPED.read_text().split("http://127.0.0.1:8080")
    (folder / "slotwatch.conf").write_text(before + upstream + after)
    log = folder / "error.log"

    def listens():
        assert process.poll() is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", log]) as process:
        try:
            wait_until(listens)
            url = f"https://127.0.0.1:{port}/slotwatch"
            yield SimpleNamespace(url=url, certificate=folder / "cert.pem")
        finally:
            process.kill()

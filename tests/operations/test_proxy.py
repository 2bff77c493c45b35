"""deploy/nginx.conf in a real nginx, in front of a server that only counts what it gets."""

import socket
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests

from portal.embedded.processes import spawn, stop
from scripts.drills.proxy import nginx_command
from scripts.drills.rig import until
from tests.support import program


class Counter(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(f"{self.command} {self.path} {len(body)}".encode())

    do_GET = do_POST

    def log_message(self, *_):
        pass


@pytest.fixture
def proxy():
    program("nginx")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with (
        tempfile.TemporaryDirectory() as name,
        ThreadingHTTPServer(("127.0.0.1", 0), Counter) as site,
        requests.Session() as web,
    ):
        threading.Thread(target=site.serve_forever, args=[0.01], daemon=True).start()
        folder = Path(name)
        nginx = spawn(nginx_command(folder, port, f"http://127.0.0.1:{site.server_port}"))
        until("nginx", (folder / "nginx.pid").exists, 30)
        # From here on, a body that nginx writes to disk fails.
        (folder / "nginx-client_body").rmdir()
        web.trust_env = False
        web.verify = str(folder / "fullchain.pem")
        yield web, f"https://127.0.0.1:{port}"
        stop(nginx)
        site.shutdown()


def test_no_body_is_written_to_the_proxys_disk_and_files_are_rationed(proxy):
    web, url = proxy

    def post(body, **headers):
        return web.post(f"{url}/any/?a=1", body, headers=headers, timeout=30)

    assert post(bytes(1_999_999)).text == "POST /any/?a=1 1999999"
    assert post(bytes(20_000_000), Authorization="Token any").text == "POST /any/?a=1 20000000"
    assert post(bytes(2_000_000)).status_code == 413
    assert post(iter([b"of unknown length"])).status_code == 411
    assert 429 in (web.get(f"{url}/?format=xlsx").status_code for _ in range(100))
    assert web.get(url).status_code == 200

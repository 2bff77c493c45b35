"""The local servers and `ngarkesa serve`, as separate processes."""

import os
import re
import signal
import subprocess
import sys
import time
import zipfile

import psutil
import pytest
import requests

from tests.support import ROOT, ngarkesa, product_environment

pytestmark = pytest.mark.slow


def processes_of(home):
    found = []
    for process in psutil.process_iter(["environ", "cwd", "status"]):
        uses = (process.info["environ"] or {}).get("NGARKESA_HOME"), process.info["cwd"]
        if process.info["status"] != "zombie" and any(str(use).startswith(str(home)) for use in uses):
            found.append(process)
    return found


def wait_until_none_left(home):
    deadline = time.monotonic() + 60
    while left := processes_of(home):
        assert time.monotonic() < deadline, left
        time.sleep(0.2)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel, unpacked outside the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder)
    return folder


def test_serve_runs_from_the_wheel_and_leaves_nothing_behind(installed, tmp_path):
    closed = tmp_path / "closed"
    closed.mkdir(mode=0o700)
    home = closed / ("a home too deep for a socket " * 3)
    command = [
        sys.executable,
        "-c",
        "from portal.cli import main; main()",
        "serve",
        "--port",
        "0",
        "--workers",
        "1",
    ]
    environment = product_environment(NGARKESA_HOME=str(home), PYTHONPATH=str(installed))
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            link = next(
                found[0] for line in server.stdout if (found := re.search(r"http\S+/setup/\S+", line))
            )
            site, web = link.partition("/setup/")[0], requests.Session()
            web.trust_env = False
            assert site.startswith("http://127.0.0.1:")
            assert web.get(f"{site}/healthz").json() == {"status": "ok", "database": "ok", "broker": "ok"}
            assert web.get(f"{site}/api/v1/profiles/").json() == []
            page = web.get(link).text
            assert "Make the first administrator" in page
            for path in re.findall(r'"(/static/[^"]+)"', page + web.get(f"{site}/api/docs/").text):
                assert web.get(site + path).status_code == 200, path
            assert "DEBUG" not in web.get(f"{site}/nowhere").text
            assert ngarkesa("verify", NGARKESA_HOME=str(home)).stdout == "Nothing has been published.\n"
            assert web.get(f"{site}/healthz").ok
            servers = [
                process for process in processes_of(home) if re.match("postgres|valkey", process.name())
            ]
            assert not [link for process in servers for link in process.net_connections("inet")]
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
    assert not [process for process in processes_of(home) if re.match("postgres|valkey", process.name())]
    wait_until_none_left(home)
    assert closed.stat().st_mode & 0o777 == 0o700


def test_the_servers_stop_when_their_user_is_killed(tmp_path):
    script = "from portal.embedded.keeper import ensure_servers; ensure_servers(); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=product_environment(NGARKESA_HOME=str(tmp_path)), **pipes
    ) as user:
        user.stdout.readline()
        postgres = [process for process in processes_of(tmp_path) if process.name() == "postgres"]
        assert postgres
        assert all(process.uids().real != 0 for process in postgres)
        os.kill(user.pid, signal.SIGKILL)
    wait_until_none_left(tmp_path)

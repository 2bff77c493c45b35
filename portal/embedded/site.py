"""The web server, the workers and the scheduler of `ngarkesa serve` and `ngarkesa demo`."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from portal.embedded.processes import ServerError, spawn, stop
from portal.home import private_folder
from portal.services import COLLECT_STATIC, beat_command, service_environment, web_command, worker_command

LARGEST_LOG_BYTES = 50 * 2**20
LOOPBACK_OF_WILDCARD = {"0.0.0.0": "127.0.0.1", "::": "::1"}
START_TIMEOUT_S = 120
STOP_TIMEOUT_S = 8


def listen(host: str, port: int) -> socket.socket:
    """Bind before anything else starts, so that a taken port is reported at once."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise ServerError(f"Cannot listen on {host}:{port} ({error}). Choose another with --port.") from error


@dataclass
class Site:
    """The site's processes, by name: web, worker and beat."""

    url: str
    commands: dict[str, list[str]]
    environment: dict[str, str]
    listener: socket.socket
    processes: dict[str, subprocess.Popen]

    def start(self, name: str) -> None:
        with (private_folder("logs") / f"{name}.log").open("ab") as log:
            self.processes[name] = spawn(
                self.commands[name],
                env=service_environment(name) | self.environment,
                stdout=log,
                stderr=log,
                pass_fds=[self.listener.fileno()] if name == "web" else [],
            )

    def stop(self) -> None:
        for process in self.processes.values():
            process.terminate()
        for process in self.processes.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(STOP_TIMEOUT_S)
            # An unfinished job is rolled back, and taken up again at the next start.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            stop(process)

    def wait_until_healthy(self) -> None:
        # A proxy from the environment could not reach this machine's loopback.
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + START_TIMEOUT_S
        while time.monotonic() < deadline and self.processes["web"].poll() is None:
            with suppress(OSError), opener.open(f"{self.url}/healthz", timeout=5):
                return
            time.sleep(0.2)
        raise ServerError(f"The web server did not start. See {private_folder('logs') / 'web.log'}.")

    def watch(self) -> None:
        """Restart whatever stops, until interrupted."""
        while True:
            time.sleep(2)
            for name, process in list(self.processes.items()):
                if process.poll() is not None:
                    print(f"The {name} process stopped; starting it again.", file=sys.stderr)
                    with suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)
                    self.start(name)
            with suppress(OSError):
                rotate_logs()


def rotate_logs() -> None:
    """Move each large log aside. It is copied and emptied, because the servers keep their logs open."""
    for log in private_folder("logs").glob("*.log"):
        if log.stat().st_size > LARGEST_LOG_BYTES:
            shutil.copyfile(log, log.with_suffix(".log.1"))
            os.truncate(log, 0)


def _url_of(listener: socket.socket) -> str:
    """The address at which a browser on this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    host = LOOPBACK_OF_WILDCARD.get(host, host)
    if listener.family == socket.AF_INET6:
        host = f"[{host}]"
    return f"http://{host}:{port}"


@contextmanager
def running_site(listener: socket.socket, workers: int) -> Iterator[Site]:
    """Start the site's processes, wait until the web server answers, and stop them all afterwards."""
    url = _url_of(listener)
    environment = {
        "NGARKESA_URL": os.environ.get("NGARKESA_URL") or url,
        "NGARKESA_STATIC_ROOT": os.environ.get("NGARKESA_STATIC_ROOT") or str(private_folder("static")),
    }
    commands = {
        "worker": worker_command(workers),
        "beat": beat_command(),
        "web": web_command(f"fd://{listener.fileno()}", workers),
    }
    site = Site(url, commands, environment, listener, {})
    with ExitStack() as cleanup:
        cleanup.callback(site.stop)
        site.start("worker")
        subprocess.run(COLLECT_STATIC, env=os.environ | environment, check=True)
        site.start("web")
        site.start("beat")
        site.wait_until_healthy()
        yield site

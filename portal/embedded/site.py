"""The web server, the workers and the scheduler of `ngarkesa serve` and `ngarkesa demo`."""

import os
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

CELERY = [sys.executable, "-m", "celery", "-A", "portal.celery"]


def worker_command(concurrency: int) -> list[str]:
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    return [*CELERY, "worker", f"--concurrency={concurrency}", "--loglevel=INFO", *quiet]


def listen(host: str, port: int) -> socket.socket:
    """Bind before anything else starts, so that a taken port is reported at once."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise ServerError(f"Cannot listen on {host}:{port} ({error}). Choose another with --port.") from error


@dataclass
class Site:
    url: str
    commands: dict[str, list[str]]
    environment: dict[str, str]
    listener: socket.socket
    processes: dict[str, subprocess.Popen]

    def start(self, name: str) -> None:
        with (private_folder("logs") / f"{name}.log").open("ab") as log:
            self.processes[name] = spawn(
                self.commands[name],
                env=self.environment,
                stdout=log,
                stderr=log,
                pass_fds=[self.listener.fileno()] if name == "web" else [],
            )

    def stop(self) -> None:
        for process in self.processes.values():
            process.terminate()
        for process in self.processes.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(8)
            # An unfinished job is rolled back, and taken up again at the next start.
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            stop(process)

    def wait_until_healthy(self) -> None:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + 120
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
                    self.start(name)


@contextmanager
def running_site(listener: socket.socket, workers: int) -> Iterator[Site]:
    host, port = listener.getsockname()[:2]
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    url = f"http://{shown}:{port}"
    environment = {"NGARKESA_URL": url, **os.environ, "NGARKESA_DEBUG": "0"}
    environment.setdefault("NGARKESA_STATIC_ROOT", str(private_folder("static")))
    web = [sys.executable, "-m", "gunicorn", "portal.wsgi", f"--bind=fd://{listener.fileno()}", "--preload"]
    commands = {
        "worker": worker_command(workers),
        "beat": [*CELERY, "beat", f"--schedule={private_folder('servers') / 'beat'}"],
        "web": [*web, f"--workers={workers}", "--threads=4", "--graceful-timeout=5", "--no-control-socket"],
    }
    site = Site(url, commands, environment, listener, {})
    with ExitStack() as cleanup:
        cleanup.callback(site.stop)
        site.start("worker")
        collect = [sys.executable, "-m", "django", "collectstatic", "--noinput", "--verbosity=0"]
        unused = [f"--ignore={name}" for name in ("datasets", "templates", "widgetbundle.js", "redoc")]
        subprocess.run([*collect, *unused], env=environment, check=True)
        site.start("web")
        site.start("beat")
        site.wait_until_healthy()
        yield site

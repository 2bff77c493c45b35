"""The real `ngarkesa demo`, on a free port of loopback."""

import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from portal.embedded.processes import spawn, stop

LONGEST_START_S = 1800
ROOT = Path(__file__).parent.parent
MANAGE = [sys.executable, str(ROOT / "manage.py")]


@dataclass(frozen=True)
class RunningDemo:
    """What the demo has printed, and how long it took to print its address and to load everything."""

    output: str
    public_s: float = 0
    loaded_s: float = 0

    @property
    def url(self) -> str:
        return re.findall(r"running at (\S+)", self.output)[-1]

    @property
    def sign_ins(self) -> dict[str, tuple[str, str]]:
        """Each role's email and password. A second person sees the same pages, so is left out."""
        lines = re.findall(r" ((\w+)@demo\.example) +(\w+)", self.output)
        return {role: (email, password) for email, role, password in lines}


def _environment(folder: Path) -> dict[str, str]:
    environment = {k: v for k, v in os.environ.items() if not re.match("NGARKESA_|DATABASE_URL|REDIS_URL", k)}
    return environment | {
        "NGARKESA_HOME": str(folder / "demo"),
        "DJANGO_SETTINGS_MODULE": "portal.settings",
        # Every visitor here has the same address, and the limits would count them as one.
        "NGARKESA_API_RATE_ANON": "1000000/min",
        "NGARKESA_VISITOR_SECONDS": "0",
    }


@contextmanager
def new_version(folder: Path) -> Iterator[None]:
    """Publish the running demo's profiles again, and go on the moment that this has been committed."""
    command = [*MANAGE, "shell", "--verbosity=0", "--command=from benchmarks.publishing import main; main()"]
    with subprocess.Popen(command, env=_environment(folder), cwd=ROOT, stdout=subprocess.PIPE) as process:
        assert process.stdout
        if process.stdout.readline() != b"Published.\n":
            raise RuntimeError("The demo's profiles could not be published again.")
        yield


@contextmanager
def running_demo(folder: Path) -> Iterator[RunningDemo]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [*MANAGE, "demo", f"--port={port}"]
    log_path, started, public_s = folder / "demo.log", time.monotonic(), 0.0
    with log_path.open("wb") as log:
        process = spawn(command, env=_environment(folder), stdout=log, stderr=log)
    try:
        while "All demo data is loaded" not in (output := log_path.read_text()):
            spent_s = time.monotonic() - started
            if process.poll() is not None or "data is missing" in output or spent_s > LONGEST_START_S:
                raise RuntimeError(f"The demo did not load:\n{output}")
            if "running at" in output:
                public_s = public_s or spent_s
            time.sleep(0.2)
        yield RunningDemo(output, public_s, time.monotonic() - started)
    finally:
        stop(process, grace_s=40)

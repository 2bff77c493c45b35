"""The real `ngarkesa demo`, on a free port of loopback."""

import os
import re
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from portal.embedded.processes import spawn, stop

LONGEST_START_S = 1800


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
        found = re.findall(r"((\w+)@demo\.example) +(\w+)", self.output)
        return {role: (email, password) for email, role, password in found}


@contextmanager
def running_demo(folder: Path) -> Iterator[RunningDemo]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = {k: v for k, v in os.environ.items() if not re.match("NGARKESA_|DATABASE_URL|REDIS_URL", k)}
    # Every visitor here has the same address, and the throttle would count them as one.
    environment |= {"NGARKESA_HOME": str(folder / "demo"), "NGARKESA_API_RATE_ANON": "1000000/min"}
    environment["NGARKESA_VISITOR_SECONDS"] = "0"
    environment["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    command = [sys.executable, str(Path(__file__).parent.parent / "manage.py"), "demo", f"--port={port}"]
    log_path, started, public_s = folder / "demo.log", time.monotonic(), 0.0
    with log_path.open("wb") as log:
        process = spawn(command, env=environment, stdout=log, stderr=log)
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

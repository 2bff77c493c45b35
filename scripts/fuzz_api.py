"""Starts the demo on loopback in a temporary home, and runs schemathesis on its API in three roles.

Fails if a request gets a server error, or starts a job that fails.
"""

import argparse
import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

NGARKESA = [sys.executable, str(Path(__file__).resolve().parent.parent / "manage.py")]
SCHEMATHESIS = str(Path(sys.executable).with_name("schemathesis"))
ROLES = ["visitor", "dso", "supplier"]
LOADING_S = 1800
TOKEN = """
from portal.accounts.models import User
from portal.accounts.operations import make_token
print(make_token(User.objects.get(email="{role}@demo.example"), 1))
"""
# Random ids and codes mostly end at a 404, so a second pass names things that exist.
EXISTING = """
import json
from clp.metering.models import Reporting
from clp.profiles.models import Published
meter, code = Reporting.objects.first().point.code, Published.objects.first().profile.code
print(json.dumps({"path.id": 1, "path.code": code, "path.company": "dso", "query.meter": meter}))
"""
FAILED_JOBS = """
import time
from portal.jobs.models import Job
end = time.monotonic() + 120
while Job.objects.exclude(status__in=Job.FINISHED).exists() and time.monotonic() < end:
    time.sleep(1)
print(*Job.objects.filter(status="failed").values_list("kind", flat=True))
"""


def ask(code: str, environment: dict[str, str]) -> str:
    command = [*NGARKESA, "shell", "--verbosity=0", "--command", code]
    return subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout.strip()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def demo(folder: Path, port: int) -> Iterator[dict[str, str]]:
    """Its environment, which holds nothing that leads to a real installation."""
    foreign = re.compile(r"NGARKESA_.*|DATABASE_URL|REDIS_URL|DJANGO_SETTINGS_MODULE|.*_PROXY", re.IGNORECASE)
    environment = {name: value for name, value in os.environ.items() if not foreign.fullmatch(name)}
    environment["NGARKESA_HOME"] = str(folder / "home")
    environment["NGARKESA_API_RATE_ANON"] = environment["NGARKESA_API_RATE_USER"] = "100000/min"
    log, end = folder / "demo.log", time.monotonic() + LOADING_S
    command = [*NGARKESA, "demo", "--port", str(port), "--workers", "2"]
    with log.open("w") as out, subprocess.Popen(command, env=environment, stdout=out, stderr=out) as site:
        try:
            while "All demo data is loaded." not in (said := log.read_text()):
                if site.poll() is not None or "data is missing" in said or time.monotonic() > end:
                    sys.exit(f"The demo did not load:\n{said}")
                time.sleep(1)
            yield environment
        finally:
            site.terminate()


def fuzz(
    folder: Path, options: argparse.Namespace, environment: dict[str, str], pinned: dict, token: str
) -> bool:
    """Whether no request got a server error."""
    settings = "".join(f"{json.dumps(name)} = {json.dumps(value)}\n" for name, value in pinned.items())
    (folder / "schemathesis.toml").write_text(f"[parameters]\n{settings}")
    command = [
        *(SCHEMATHESIS, "run", f"http://127.0.0.1:{options.port}/api/schema/"),
        *("--checks=not_a_server_error", "--phases=coverage,fuzzing", "--continue-on-failure"),
        *(f"--max-examples={options.examples}", f"--max-time={options.seconds}", f"--seed={options.seed}"),
        *("--max-redirects=0", "--request-timeout=120", "--suppress-health-check=all", "--warnings=off"),
        *([f"--header=Authorization: Token {token}"] if token else []),
    ]
    limit_s = 2 * options.seconds + 300
    return not subprocess.run(command, cwd=folder, env=environment, timeout=limit_s).returncode


def main() -> None:
    parser = argparse.ArgumentParser("scripts/fuzz-api", description=__doc__)
    parser.add_argument("--examples", type=int, default=30, help="for each operation in a round; default: 30")
    parser.add_argument("--seconds", type=int, default=90, help="for each of the five passes; default: 90")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--port", type=int, default=free_port(), help="default: a free one")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    faults = []
    with tempfile.TemporaryDirectory(prefix="ngarkesa-fuzz-", ignore_cleanup_errors=True) as name:
        print("Loading the demo", flush=True)
        with demo(folder := Path(name), options.port) as environment:
            existing = json.loads(ask(EXISTING, environment))
            for role in ROLES:
                token = "" if role == "visitor" else ask(TOKEN.format(role=role), environment)
                # The DSO's second pass covers the public routes too.
                for pinned in ({}, existing) if token else ({},):
                    print(f"As {role}, with {pinned or 'any ids'}", flush=True)
                    if not fuzz(folder, options, environment, pinned, token):
                        faults.append(f"requests as {role}")
            faults += [f"the job {kind}" for kind in ask(FAILED_JOBS, environment).split()]
            for log in folder.rglob("*.log") if faults else ():
                if "Traceback" in (text := log.read_text(errors="replace")):
                    print(f"{log.name}:\n{text[text.index('Traceback') :][-50_000:]}")
    if faults:
        sys.exit(f"Errors in {', '.join(sorted(set(faults)))}.")
    print("No server error.")


if __name__ == "__main__":
    main()

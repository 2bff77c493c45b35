"""Starts the demo on loopback in a temporary home, and runs schemathesis on its whole API in five roles.

Fails if a request gets a server error, or starts a job that fails. The demo has no address for weather or
email, so no request can make it call another host.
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
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fuzz_bodies import send_spoilt_bodies

NGARKESA = [sys.executable, str(Path(__file__).resolve().parent.parent / "manage.py")]
SCHEMATHESIS = str(Path(sys.executable).with_name("schemathesis"))
# A role, whether its requests name things that exist (random ids mostly end at a 404), and its routes.
PASSES = [
    ("visitor", False, "."),
    ("dso", False, "."),
    ("dso", True, "."),
    ("ero", True, "cases|obligations|losses|revenue|sampling"),
    ("supplier", True, "cases|obligations|jobs|revenue|supplier-loads"),
    ("customer", False, "consumption"),
]
LOADING_S = 1800
LONGEST_PASS_S = 3600
TOKEN = """
from portal.accounts.models import User
from portal.accounts.operations import make_token
print(make_token(User.objects.get(email="{role}@demo.example"), 1))
"""
EXISTING = """
import json
from clp.metering.models import Reporting
from clp.profiles.models import Published
from clp.weather.models import District
from tariffs.consumers.queries.types import approved_models
print(json.dumps({
    "path.id": 1,
    "path.code": Published.objects.first().profile.code,
    "path.company": "dso",
    "query.meter": Reporting.objects.first().point.code,
    "query.district": District.objects.first().name,
    "body.model": approved_models()[0].pk,
}))
"""
OTHER_HOSTS = """
from django.conf import settings
from clp.weather.open_meteo import address
print(address(), settings.EMAIL_HOST)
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
    environment["NGARKESA_VISITOR_SECONDS"] = "0"
    log, end = folder / "demo.log", time.monotonic() + LOADING_S
    command = [*NGARKESA, "demo", "--port", str(port), "--workers", "2"]
    with log.open("w") as out, subprocess.Popen(command, env=environment, stdout=out, stderr=out) as site:
        try:
            while "All demo data is loaded." not in (said := log.read_text()):
                if site.poll() is not None or "data is missing" in said or time.monotonic() > end:
                    sys.exit(f"The demo did not load:\n{said}")
                time.sleep(1)
            if hosts := ask(OTHER_HOSTS, environment):
                sys.exit(f"The demo could call {hosts}, so it is not fuzzed.")
            yield environment
        finally:
            site.terminate()


def fuzz(
    folder: Path,
    options: argparse.Namespace,
    environment: dict[str, str],
    pinned: dict,
    token: str,
    routes: str,
) -> dict:
    """The report of one pass."""
    settings = "".join(f"{json.dumps(name)} = {json.dumps(value)}\n" for name, value in pinned.items())
    (folder / "schemathesis.toml").write_text(f"[parameters]\n{settings}")
    (report := folder / "report.json").unlink(missing_ok=True)
    command = [
        *(SCHEMATHESIS, "run", f"http://127.0.0.1:{options.port}/api/schema/"),
        *("--checks=not_a_server_error", "--phases=coverage,fuzzing", "--continue-on-failure"),
        *(f"--max-examples={options.examples}", f"--seed={options.seed}", f"--report-json-path={report}"),
        *("--max-redirects=0", "--request-timeout=120", "--suppress-health-check=all", "--warnings=off"),
        *(f"--include-path-regex={routes}", "--workers=2"),
        *([f"--max-time={options.seconds}"] if options.seconds else []),
        *([f"--header=Authorization: Token {token}"] if token else []),
    ]
    subprocess.run(command, cwd=folder, env=environment, timeout=LONGEST_PASS_S + options.seconds)
    return json.loads(report.read_text()) if report.exists() else sys.exit("schemathesis wrote no report.")


def summary(reports: list[dict]) -> str:
    accepted: Counter[str] = Counter()
    for report in reports:
        for operation, phases in report["valid_rates"].items():
            accepted[operation] += sum(phase["accepted"] for phase in phases.values())
    requests = sum(report["test_cases"]["generated"] for report in reports)
    minutes = sum(report["running_time"] for report in reports) / 60
    return (
        f"{requests} requests to {reports[0]['operations']['total']} operations in {len(reports)} passes and "
        f"{minutes:.1f} minutes; {accepted.total()} were accepted. "
        f"Never accepted: {', '.join(name for name, count in accepted.items() if not count) or 'none'}."
    )


def faults_in(folder: Path, options: argparse.Namespace, environment: dict[str, str]) -> list[str]:
    existing, faults, reports = json.loads(ask(EXISTING, environment)), [], []
    for role, is_pinned, routes in PASSES:
        token = "" if role == "visitor" else ask(TOKEN.format(role=role), environment)
        print(f"As {role}, with {existing if is_pinned else 'any ids'}", flush=True)
        reports.append(fuzz(folder, options, environment, existing if is_pinned else {}, token, routes))
        if reports[-1]["exit_code"]:
            faults.append(f"requests as {role}")
    started = time.monotonic()
    count, wrong = send_spoilt_bodies(
        f"http://127.0.0.1:{options.port}", ask(TOKEN.format(role="dso"), environment)
    )
    faults += ["spoilt bodies"] if wrong else []
    print(*wrong, summary(reports), sep="\n")
    print(f"{count} requests with a spoilt body in {(time.monotonic() - started) / 60:.1f} minutes.")
    return faults + [f"the job {kind}" for kind in ask(FAILED_JOBS, environment).split()]


def main() -> None:
    parser = argparse.ArgumentParser("scripts/fuzz-api", description=__doc__)
    parser.add_argument("--examples", type=int, default=30, help="for each operation in a round; default: 30")
    parser.add_argument("--seconds", type=int, default=0, help="repeat or cut each pass to fill this time")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--port", type=int, default=free_port(), help="default: a free one")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with tempfile.TemporaryDirectory(prefix="ngarkesa-fuzz-", ignore_cleanup_errors=True) as name:
        print("Loading the demo", flush=True)
        with demo(folder := Path(name), options.port) as environment:
            faults = faults_in(folder, options, environment)
            for log in folder.rglob("*.log") if faults else ():
                if "Traceback" in (text := log.read_text(errors="replace")):
                    print(f"{log.name}:\n{text[text.index('Traceback') :][-50_000:]}")
    if faults:
        sys.exit(f"Errors in {', '.join(sorted(set(faults)))}.")
    print("No server error.")


if __name__ == "__main__":
    main()

"""A real site as it stands after day one: organisations and a user for each role, and no data."""

import os
import re
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from portal.embedded.processes import spawn, stop

MANAGE = [sys.executable, str(Path(__file__).resolve().parent.parent / "manage.py")]
LONGEST_START_S = 600
# Run in the site's own shell. A second factor needs a phone, so these users pass it with a recovery code.
MAKE_USERS = """
import os
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from portal.accounts.kosovo import USUAL_ORGANISATIONS
from portal.accounts.models import Organisation, Role, User
from portal.accounts.queries import needs_second_factor

for usual in USUAL_ORGANISATIONS:
    Organisation.objects.create(code=usual.code, name=usual.name, kind=usual.kind)
Organisation.objects.create(code="brp", name="BRP", kind=Role.BRP)
for role in Role.values:
    organisation = Organisation.objects.filter(kind=role).first()
    user = User.objects.create_user(
        f"{role}@empty.example", os.environ["PASSWORD"], role=role, organisation=organisation
    )
    code = "none"
    if needs_second_factor(user):
        TOTP.activate(user, generate_totp_secret())
        code = RecoveryCodes.activate(user).get_unused_codes()[0]
    print("user", role, code)
"""


@dataclass(frozen=True)
class EmptySite:
    url: str
    sign_ins: dict[str, tuple[str, str]]
    recovery_codes: dict[str, str]


def _wait_until_running(process: subprocess.Popen, log_path: Path) -> None:
    deadline = time.monotonic() + LONGEST_START_S
    while "running at" not in log_path.read_text():
        if process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"The site did not start:\n{log_path.read_text()}")
        time.sleep(0.2)


@contextmanager
def running_empty_site(folder: Path) -> Iterator[EmptySite]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = {k: v for k, v in os.environ.items() if not re.match("NGARKESA_|DATABASE_URL|REDIS_URL", k)}
    environment["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    environment["NGARKESA_HOME"] = str(folder / "site")
    # One visitor opens every page in a few minutes, which the limit for visitors would refuse.
    environment["NGARKESA_VISITOR_SECONDS"] = "0"
    log_path = folder / "site.log"
    with log_path.open("wb") as log:
        process = spawn([*MANAGE, "serve", f"--port={port}"], env=environment, stdout=log, stderr=log)
    try:
        _wait_until_running(process, log_path)
        password = secrets.token_hex(8)
        output = subprocess.check_output(
            [*MANAGE, "shell", "--command", MAKE_USERS], env=environment | {"PASSWORD": password}, text=True
        )
        codes = dict(re.findall(r"^user (\w+) (\w+)$", output, re.MULTILINE))
        sign_ins = {role: (f"{role}@empty.example", password) for role in codes}
        yield EmptySite(f"http://127.0.0.1:{port}", sign_ins, codes)
    finally:
        stop(process, grace_s=40)

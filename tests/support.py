"""Helpers that tests import."""

import json
import os
import re
import shutil
import subprocess
import sys
from io import StringIO
from pathlib import Path

import pytest
import yaml
from django.core.management import call_command
from django.test import Client

from portal.accounts.models import ORGANISATION_KINDS, Organisation, User
from portal.jobs.models import Job
from portal.jobs.operations import execute

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
PASSWORD = "a long test password"


def shared(*parts):
    """A path in the reference folder beside the project; skips the test where that is absent."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("The reference data in ../shared is absent.")
    return folder.joinpath(*parts)


def program(*names):
    """The path of a program. Without it the test skips, except in CI, where it fails."""
    for name in names:
        if found := shutil.which(name):
            return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed.")


def make_user(role, organisation=None, email=None):
    """A user of `role` in the organisation with that code, which is made if need be."""
    code = organisation or str(role)
    found = None
    if role in dict(ORGANISATION_KINDS):
        found, _ = Organisation.objects.get_or_create(
            code=code, defaults={"kind": role, "name": code.upper()}
        )
    email = email or f"{code}@test.example"
    existing = User.objects.filter(email=email).first()
    return existing or User.objects.create_user(email, PASSWORD, role=role, organisation=found)


def choose_password(mail, password):
    """Follow the link in an invitation or a reset."""
    client = Client()
    form = client.get(re.search(r"http://127.0.0.1:8000(\S+)", mail.body)[1], follow=True)
    client.post(form.request["PATH_INFO"], {"password1": password, "password2": password})


def run_jobs():
    """Do here what a worker would, for tests whose transaction no worker can see."""
    while job := Job.objects.filter(status=Job.Status.QUEUED).order_by("pk").first():
        execute(job.pk)


def product_environment(**changes):
    return {**os.environ, "DJANGO_SETTINGS_MODULE": "portal.settings", "PYTHONPATH": str(ROOT), **changes}


def ngarkesa(*arguments, **environment):
    """Run the command as a user would."""
    command = [sys.executable, ROOT / "manage.py", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=product_environment(**environment))


def assert_case_holds(path):
    case = yaml.safe_load(path.read_text())
    out = StringIO()
    call_command("calc", path, stdout=out)
    answer, expected = json.loads(out.getvalue()), case["expected"]
    for name, value in expected["results"].items():
        absolute = expected.get("absolute_tolerance", 0 if value else 1e-6)
        assert answer["results"][name] == pytest.approx(value, rel=1e-6, abs=absolute), name
    codes = {finding["code"] for finding in answer["findings"] if finding["severity"] != "info"}
    assert codes == set(expected["findings"])
    assert answer["trace"]
    for step in answer["trace"]:
        assert all(step[part] for part in ("name", "formula", "inputs", "unit", "reference")), step

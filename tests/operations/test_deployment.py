import json
import logging
import re
import subprocess
import sys

import pytest
import yaml

from portal import logs
from scripts.drills.rig import example_variables
from tests.support import ROOT, ngarkesa, product_environment

BEHIND_A_PROXY = """
import django, json
django.setup()
from allauth.account.adapter import get_adapter
from django.core.files.storage import storages
from django.test import Client, RequestFactory
from rest_framework.throttling import BaseThrottle

client = Client(SERVER_NAME="localhost")
headers = {"X-Forwarded-For": "192.0.2.1, 192.0.2.2", "X-Forwarded-Proto": "https"}
request = RequestFactory().get("/", headers=headers)
print(json.dumps({
    "addresses": [get_adapter().get_client_ip(request), BaseThrottle().get_ident(request)],
    "secure": request.is_secure(),
    "desk": client.get("/desk/")["Location"],
    "health": client.get("/healthz").status_code,
    "storage": type(storages["default"]).__name__,
}))
"""


def seen_with(**variables):
    environment = product_environment(**variables)
    return json.loads(subprocess.check_output([sys.executable, "-c", BEHIND_A_PROXY], env=environment))


def test_the_example_environment_passes_the_deployment_checks(monkeypatch):
    monkeypatch.delenv("DJANGO_ALLOW_ASYNC_UNSAFE")
    checked = ngarkesa("check", "--deploy", "--fail-level=WARNING", **example_variables())
    assert checked.stdout == "System check identified no issues (0 silenced).\n", checked.stderr


def test_behind_tls_only_the_proxys_own_word_counts_and_health_is_not_redirected(tmp_path):
    assert seen_with(
        NGARKESA_HOME=str(tmp_path),
        NGARKESA_URL="https://profiles.example",
        NGARKESA_STORAGE="tests.operations.storage.Remote",
        NGARKESA_STORAGE_OPTIONS=json.dumps({"folder": str(tmp_path)}),
    ) == {
        "addresses": ["192.0.2.2", "192.0.2.2"],
        "secure": True,
        "desk": "https://profiles.example/desk/",
        "health": 503,
        "storage": "Remote",
    }


def test_without_a_proxy_its_headers_are_ignored(rf):
    from allauth.account.adapter import get_adapter
    from rest_framework.throttling import BaseThrottle

    request = rf.get("/", headers={"X-Forwarded-For": "192.0.2.1", "X-Forwarded-Proto": "https"})
    assert get_adapter().get_client_ip(request) == BaseThrottle().get_ident(request) == "127.0.0.1"
    assert not request.is_secure()


@pytest.mark.parametrize(
    ("name", "value"),
    [("NGARKESA_URL", "profiles.example"), ("NGARKESA_PROXIES", "yes"), ("NGARKESA_STORAGE_OPTIONS", "[1]")],
)
def test_a_bad_variable_is_named(name, value):
    refused = ngarkesa("check", **{name: value})
    assert (refused.returncode, refused.stderr.startswith(f"{name} must")) == (1, True)


def test_compose_checks_every_service_and_publishes_only_the_site_on_loopback():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert {name for name, own in services.items() if "healthcheck" not in own} == {"migrate"}
    assert [port[:10] for own in services.values() for port in own.get("ports", [])] == ["127.0.0.1:"]
    for name in ("web", "worker", "beat"):
        assert services[name]["depends_on"]["migrate"] == {"condition": "service_completed_successfully"}
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.M) == ["10001:10001"]


def test_every_variable_is_in_the_manual():
    source = "".join((ROOT / "portal" / name).read_text() for name in ("deployment.py", "settings.py"))
    manual = (ROOT / "docs/operations.md").read_text()
    names = re.findall(r'\b_?env\w*\("(\w+)"', source)
    assert "URL" in names
    assert not [name for name in names if f"`NGARKESA_{name}`" not in manual]


def test_a_log_line_is_one_json_object_whatever_it_holds():
    try:
        raise ValueError("two\nlines")
    except ValueError:
        record = logging.LogRecord("a", logging.ERROR, "", 0, '%s\n"x"', ("ë",), sys.exc_info())
    with logs.about(job=7):
        (line,) = logs.JsonFormatter().format(record).splitlines()
    fields = json.loads(line)
    assert (fields["message"], fields["job"], fields["level"]) == ('ë\n"x"', 7, "ERROR")
    assert fields["exception"].endswith("ValueError: two\nlines")


def test_a_request_is_logged_by_its_route_and_user(client_as, caplog):
    client = client_as("dso")
    with caplog.at_level(logging.INFO, "portal.requests"):
        client.get("/jobs/?meter=private")
    (record,) = caplog.records
    assert (record.getMessage(), record.fields["user"]) == ("GET jobs:jobs 200", client.user.pk)

"""Email over real SMTP, against a server on loopback."""

import email
import email.policy
import os
import runpy
import ssl
import subprocess
from types import SimpleNamespace

import pytest
from django.test import Client
from django.utils import timezone

from portal.accounts.models import User
from portal.notifications import tasks
from portal.notifications.models import Notification
from portal.notifications.operations import notify, send_emails
from portal.text import msg
from scripts.drills.mail import mail_server
from tests.support import ROOT, choose_password, make_user, ngarkesa, program


@pytest.fixture
def server(db, settings):
    with mail_server() as server:
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST = "127.0.0.1"
        settings.EMAIL_PORT = server.port
        settings.EMAIL_USE_TLS = False
        yield server


@pytest.mark.parametrize(
    ("port", "choice", "from_first_byte", "by_starttls"),
    [
        (465, "", True, False),
        (587, "", False, True),
        (2465, "implicit", True, False),
        (25, "0", False, False),
    ],
)
def test_the_port_decides_how_tls_starts(monkeypatch, port, choice, from_first_byte, by_starttls):
    monkeypatch.setenv("NGARKESA_EMAIL_PORT", str(port))
    monkeypatch.setenv("NGARKESA_EMAIL_TLS", choice)
    chosen = runpy.run_path(os.fspath(ROOT / "portal" / "deployment.py"))
    assert (chosen["EMAIL_USE_SSL"], chosen["EMAIL_USE_TLS"]) == (from_first_byte, by_starttls)


def test_an_email_reaches_a_server_that_speaks_tls_from_the_first_byte(tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
    names = "subjectAltName=IP:127.0.0.1"
    command = [program("openssl"), *request.split(), names, "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with mail_server(tls) as server:
        sent = ngarkesa(
            "sendtestemail",
            "reader@test.example",
            NGARKESA_EMAIL_HOST="127.0.0.1",
            NGARKESA_EMAIL_PORT=str(server.port),
            NGARKESA_EMAIL_TLS="implicit",
            SSL_CERT_FILE=str(certificate),
        )
    assert len(server.emails) == 1, sent.stderr


def test_a_silent_server_costs_one_wait_is_shown_and_loses_nothing(server, settings, client_as):
    admin, user = client_as("admin"), make_user("dso")
    server.is_silent = True
    settings.EMAIL_TIMEOUT = 0.1
    for _ in range(4):
        notify(user, msg("Saved."), "/desk/")
        tasks.send()
    answers = [Client().post("/accounts/reset/", {"email": name}) for name in (user.email, "no@test.example")]
    assert [answer.url for answer in answers] == ["/accounts/reset/sent/"] * 2
    assert Notification.objects.filter(email_attempts=1).count() == 1
    status = admin.get("/status/")
    assert "The mail server does not take emails" in status.text
    assert status.context["site"].emails_waiting == 5
    customer = {"email": "new@test.example", "role": "customer", "is_active": "on"}
    assert "could not be sent" in admin.post("/users/new/", customer, follow=True).text
    assert User.objects.filter(role="customer").exists()

    server.is_silent = False
    settings.EMAIL_TIMEOUT = 60
    Notification.objects.update(email_due_at=timezone.now())
    send_emails()
    assert len(server.emails) == 5
    assert "The mail server does not" not in admin.get("/status/").text
    reset = email.message_from_string(server.emails[-1], policy=email.policy.default)
    choose_password(SimpleNamespace(body=reset.get_content()), "quite another password")
    assert User.objects.get(pk=user.pk).check_password("quite another password")


def test_one_unknown_address_holds_up_nobody_else(server, client_as):
    for name in ("unknown", "known"):
        notify(make_user("dso", email=f"{name}@test.example"), msg("Saved."), "/desk/")
    send_emails()
    assert len(server.emails) == 1
    assert "The mail server does not" not in client_as("admin").get("/status/").text

import time
from concurrent.futures import ThreadPoolExecutor
from smtplib import SMTPServerDisconnected

import pytest
from django.conf import settings
from django.core.mail import EmailMessage
from django.db import connection, transaction
from django.utils import timezone

from portal.accounts.models import Role, User
from portal.notifications.models import Notification
from portal.notifications.operations import notify, send_emails
from portal.text import msg
from tests.support import make_user

pytestmark = pytest.mark.django_db
TEXT = msg("A meter was replaced: %(reason)s", reason="it\nfailed")


def test_each_active_recipient_is_told_once(mailoutbox):
    dso, ero, alpha = make_user("dso"), make_user("ero"), make_user("supplier", "alpha")
    make_user("supplier", "beta")
    User.objects.filter(pk=make_user("ero", email="gone@test.example").pk).update(is_active=False)
    for _ in range(2):
        notify([Role.ERO, ero, alpha.organisation, dso], TEXT, "/desk/", once="meter-1", but=dso)
        send_emails()
    assert sorted(email.to for email in mailoutbox) == [[alpha.email], [ero.email]]
    assert mailoutbox[0].subject == "[Ngarkesa] A meter was replaced: it failed"
    assert f"{settings.SITE_URL}/desk/" in mailoutbox[0].body


def test_a_failed_email_is_tried_again_later(mailoutbox, monkeypatch):
    def hang_up(_email):
        raise SMTPServerDisconnected

    notify(make_user("ero"), TEXT, "/desk/")
    with monkeypatch.context() as patch:
        patch.setattr(EmailMessage, "send", hang_up)
        send_emails()
    send_emails()
    assert not mailoutbox
    Notification.objects.exclude(email_due_at=None).update(email_due_at=timezone.now())
    send_emails()
    assert len(mailoutbox) == 1


def test_following_a_notification_clears_it_from_the_to_do_list(client_as):
    ero = client_as("ero")
    notify(Role.ERO, TEXT, "/cases/")
    url = f"/notifications/{Notification.objects.get().pk}/"
    assert client_as("dso").get(url).status_code == 404
    assert "A meter was replaced" in ero.get("/desk/").text
    assert ero.get(url).url == "/cases/"
    assert "A meter was replaced" not in ero.get("/desk/").text
    assert "A meter was replaced" in ero.get("/notifications/").text


@pytest.mark.django_db(transaction=True)
def test_senders_working_at_once_double_nothing(mailoutbox):
    user = make_user("ero")
    Notification.objects.bulk_create(Notification(user=user, text=TEXT, url=f"/{n}/") for n in range(30))

    def send(_):
        send_emails()
        connection.close()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(send, range(3)))
    assert len(mailoutbox) == len({email.body for email in mailoutbox}) == 30


@pytest.mark.django_db(transaction=True)
def test_a_worker_sends_only_what_was_committed(worker):
    user = make_user("ero", email="reader@test.example")
    with transaction.atomic():
        notify(user, msg("Undone"), "/desk/")
        transaction.set_rollback(True)
    notify(user, TEXT, "/desk/")
    deadline = time.monotonic() + 120
    while not Notification.objects.get().emailed_at and time.monotonic() < deadline:
        time.sleep(0.1)
    sent = "".join(path.read_text() for path in settings.EMAIL_FILE_PATH.iterdir())
    assert sent.count("To: reader@test.example") == 1
    assert "Undone" not in sent

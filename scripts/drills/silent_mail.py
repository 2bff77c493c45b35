"""The mail server takes connections and says nothing, while notifications and jobs keep coming."""

import time
from datetime import date, timedelta

from django.utils import timezone

from portal.jobs.status import current_status
from portal.notifications.models import Notification
from portal.notifications.operations import notify
from portal.text import msg
from scripts.drills.rig import until
from scripts.drills.scene import HOUSEHOLDS, done, readings
from tests.support import make_user

# More than there are worker processes.
NOTIFICATIONS = 20


def _waiting():
    return Notification.objects.exclude(email_due_at=None)


def run(scene, server):
    until("the earlier emails", lambda: not _waiting().exists())
    server.is_silent = True
    sent_before = len(server.emails)
    connections_before = server.connections
    for _ in range(NOTIFICATIONS):
        notify(scene.dso, msg("Saved."), "/desk/")

    started = time.monotonic()
    day = date(2026, 6, 1)
    done(scene.upload("silence.csv", readings(HOUSEHOLDS[:1], day, day + timedelta(days=1))).job)
    import_s = time.monotonic() - started
    # Each connection holds a worker's process until its timeout.
    assert server.connections - connections_before <= 2, server.connections

    for email in (scene.dso.email, "nobody@test.example"):
        answer = scene.request("POST", "/accounts/reset/", make_user("customer"), data={"email": email})
        assert answer.status_code == 302, (email, answer.status_code)
    until("the status page", lambda: "mail server" in " ".join(map(str, current_status().troubles)))

    server.is_silent = False
    until("the emails", lambda: not _waiting().update(email_due_at=timezone.now()))
    until("the last email", lambda: len(server.emails) - sent_before == NOTIFICATIONS + 1)
    until("the status page", lambda: not current_status().mail.error)
    print(
        f"ok  silent mail server: an import took {import_s:.1f} s, the status page saw it, no email is lost"
    )

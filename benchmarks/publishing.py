"""Publishes the demo's profiles again, as a version that starts a day later. It runs in the demo's home."""

from datetime import timedelta

from django.utils import timezone

from clp.profiles import operations, queries
from portal.accounts.models import Role
from portal.demonstration import Demo


def main() -> None:
    last = queries.latest_publication()
    assert last
    day = last.in_force_from + timedelta(days=1)
    Demo(timezone.localdate()).by_two(
        Role.DSO, lambda user: operations.publish(user, last.build, day, last.remark, reason="A benchmark.")
    )
    print("Published.", flush=True)

"""`verify` notices a change by SQL to anything that results are read from."""

import io

import pytest
from django.core.management import CommandError, call_command
from django.db import connection, transaction

from portal.casework.kinds import NewFile
from portal.casework.operations import open_case, save_draft
from tests.clp.profiles.homes import town
from tests.clp.support import build, publish
from tests.support import make_user

FORGERIES = [
    ("profiles_publication", "in_force_from = '2025-02-01'", "day from which it is in force"),
    ("profiles_publication", "substitutes = '{}'", "substitutes"),
    ("profiles_published", "least_customers = 1", "privacy limits"),
    ("profiles_profile", "largest_share = 0.1", "other values for household-1"),
    ("profiles_publicprofile", "differing_values = 3", "public does not get"),
    ("profiles_frame", "data = data || 'x'::bytea", "customers are not those"),
    ("casework_document", "content = 'Another text'", "methods.txt"),
]


@transaction.atomic
def verify_after(forgery, out):
    """The command's failure undoes the forgery."""
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        cursor.execute(forgery)
    call_command("verify", stdout=out)


def test_each_forgery_is_named(db):
    cycle, _homes = town(5)
    publish(build(cycle), substitutes={"bakeries": "household-1"})
    dso = make_user("dso")
    save_draft(dso, open_case(dso, "cycle-methods"), attach=[NewFile("methods.txt", b"The methods")])
    call_command("verify", stdout=io.StringIO())

    for table, change, named in FORGERIES:
        out = io.StringIO()
        with pytest.raises(CommandError, match="differs"):
            verify_after(f"UPDATE {table} SET {change}", out)
        assert named in out.getvalue()

"""The built-in database keeps to its major version, and moves to the next by a backup."""

import pytest

from portal.embedded import versions
from portal.embedded.processes import ServerError
from tests.support import ngarkesa

ADD_USER = "from tests.support import make_user; make_user('dso', email='moved@test.example')"
DESCRIBE = """
from django.db import connection
print(connection.get_database_version()[0], User.objects.get().email)
connection.cursor().execute("INSERT INTO audit_auditentry (at, code, data, url) VALUES (now(), '', '{}', '')")
connection.cursor().execute("DELETE FROM audit_auditentry")
"""


def test_the_data_decide_which_programs_open_them(tmp_path, monkeypatch):
    def chosen():
        return versions.major_version(versions.installation_for(tmp_path) / "bin" / "postgres")

    assert chosen() == 16
    monkeypatch.setenv("NGARKESA_POSTGRES_VERSION", "18")
    assert chosen() == 18
    (tmp_path / "PG_VERSION").write_text("16\n")
    assert chosen() == 16
    (tmp_path / "PG_VERSION").write_text("9.6\n")
    with pytest.raises(ServerError, match=r"of PostgreSQL 9\.6, and the versions here are .*16.*18"):
        chosen()


def test_a_backup_takes_the_site_to_the_next_major_version(tmp_path):
    old = {"NGARKESA_HOME": str(tmp_path / "old")}
    new = {"NGARKESA_HOME": str(tmp_path / "new")}
    backup = tmp_path / "backup.zip"
    prepare = f"""
from django.core.management import call_command
call_command("migrate", verbosity=0)
{ADD_USER}
call_command("backup", "{backup}")
"""
    made = ngarkesa("shell", "-c", prepare, **old)
    assert made.returncode == 0, made.stderr
    restored = ngarkesa("restore", backup, NGARKESA_POSTGRES_VERSION="18", **new)
    assert restored.returncode == 0, restored.stderr
    # From now on the variable is not needed.
    described = ngarkesa("shell", "-c", DESCRIBE, **new)
    assert "18 moved@test.example" in described.stdout
    assert "append-only" in described.stderr

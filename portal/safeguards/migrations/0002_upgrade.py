from typing import Any

from django.conf import settings
from django.db import migrations

from portal.db import append_only


def start_without_second_person(apps: Any, schema_editor: Any) -> None:
    """An installation that is already in use may have one user an organisation, and must keep working."""
    if apps.get_model(settings.AUTH_USER_MODEL).objects.exists():
        apps.get_model("safeguards", "SecondPersonRule").objects.create(is_on=False)


class Migration(migrations.Migration):
    dependencies = [("safeguards", "0001_initial")]

    operations = [
        append_only("safeguards_passage"),
        append_only("safeguards_secondpersonrule"),
        migrations.RunPython(start_without_second_person, migrations.RunPython.noop),
    ]

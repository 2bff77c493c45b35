from typing import Any

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

from portal.db import append_only


def keep_every_duty(apps: Any, schema_editor: Any) -> None:
    """An installation that is already in use keeps the deadlines that it had."""
    if apps.get_model("accounts", "User").objects.exists():
        apps.get_model("accounts", "StartDate").objects.create(day=None)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0003_user_moved_at")]

    operations = [
        migrations.CreateModel(
            name="StartDate",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("day", models.DateField(null=True)),
                ("created_at", models.DateTimeField(auto_now_add=True)),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={"ordering": ["-pk"]},
        ),
        append_only("accounts_startdate"),
        migrations.RunPython(keep_every_duty, migrations.RunPython.noop),
    ]

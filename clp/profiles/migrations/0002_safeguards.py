import django.db.models.deletion
from django.db import migrations, models

from portal.db import append_only, discardable, stored_as_is


class Migration(migrations.Migration):
    dependencies = [
        ("profiles", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="approval",
            name="accepted_versions",
            field=models.JSONField(db_default={}, default=dict),
        ),
        migrations.AddField(
            model_name="publication",
            name="why_passed",
            field=models.TextField(blank=True, db_default="", default=""),
        ),
        migrations.AddField(
            model_name="sample",
            name="absences",
            field=models.JSONField(db_default=[], default=list),
        ),
        migrations.CreateModel(
            name="MemberSummary",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("data", models.BinaryField()),
                (
                    "profile",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="profiles.profile"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Seal",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("terms", models.JSONField()),
                (
                    "publication",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="seal",
                        to="profiles.publication",
                    ),
                ),
            ],
        ),
        stored_as_is("profiles_membersummary", "data"),
        append_only("profiles_seal"),
        discardable("profiles_frame"),
    ]

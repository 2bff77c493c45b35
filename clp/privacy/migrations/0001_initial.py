import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

from portal.db import append_only


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("audit", "0001_initial"),
        ("register", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Erasure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "ground",
                    models.CharField(
                        choices=[("request", "On request"), ("retention", "Retention period ended")],
                        max_length=10,
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                ("files", models.JSONField()),
                ("redactions", models.JSONField()),
                ("accounts", models.ManyToManyField(related_name="erasures", to=settings.AUTH_USER_MODEL)),
                (
                    "entry",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="audit.auditentry"
                    ),
                ),
                ("points", models.ManyToManyField(related_name="erasures", to="register.point")),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        append_only("privacy_erasure"),
        append_only("privacy_erasure_points"),
        append_only("privacy_erasure_accounts"),
    ]

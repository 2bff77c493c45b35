import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import portal.db
from portal.db import append_only


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Case",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("kind", models.CharField(max_length=50)),
                ("key", models.CharField(blank=True, max_length=100)),
                ("title", portal.db.MessageField()),
                ("state", models.CharField(max_length=50)),
                ("waits_for", models.CharField(blank=True, max_length=10)),
                ("due", models.DateField(null=True)),
                ("private_to", models.CharField(blank=True, max_length=10)),
                ("revision", models.PositiveIntegerField(default=0)),
                ("data", models.JSONField(default=dict)),
                ("note", models.TextField(blank=True)),
                ("opened_at", models.DateTimeField()),
                ("changed_at", models.DateTimeField()),
                (
                    "organisation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.organisation",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Document",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=200)),
                ("content", models.BinaryField()),
                ("size_bytes", models.PositiveIntegerField()),
                ("sha256", models.CharField(max_length=64)),
                ("confidential", models.BooleanField()),
                ("generated", models.BooleanField()),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="casework.case"
                    ),
                ),
            ],
            options={
                "ordering": ["-generated", "pk"],
            },
        ),
        migrations.AddField(
            model_name="case",
            name="draft_documents",
            field=models.ManyToManyField(related_name="drafts", to="casework.document"),
        ),
        migrations.CreateModel(
            name="Version",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.PositiveIntegerField()),
                ("snapshot", models.JSONField()),
                ("note", models.TextField(blank=True)),
                ("stored_findings", models.JSONField()),
                ("submitted_at", models.DateTimeField()),
                ("due", models.DateField(null=True)),
                ("code_version", models.CharField(max_length=50)),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="versions",
                        to="casework.case",
                    ),
                ),
                ("documents", models.ManyToManyField(related_name="versions", to="casework.document")),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Entry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("action", models.CharField(max_length=50)),
                ("label", portal.db.MessageField()),
                ("side", models.CharField(max_length=10)),
                ("at", models.DateTimeField()),
                ("text", models.TextField(blank=True)),
                ("data", models.JSONField(default=dict)),
                ("is_decision", models.BooleanField(default=False)),
                ("is_late", models.BooleanField(default=False)),
                ("is_internal", models.BooleanField(default=False)),
                ("next_due", models.DateField(null=True)),
                (
                    "case",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="casework.case",
                    ),
                ),
                ("documents", models.ManyToManyField(related_name="entries", to="casework.document")),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "version",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entries",
                        to="casework.version",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.AddIndex(
            model_name="case",
            index=models.Index(fields=["kind", "key"], name="casework_ca_kind_bb6b48_idx"),
        ),
        migrations.AddConstraint(
            model_name="version",
            constraint=models.UniqueConstraint(fields=("case", "number"), name="one_version_a_number"),
        ),
        append_only("casework_document"),
        append_only("casework_version"),
        append_only("casework_version_documents"),
        append_only("casework_entry"),
        append_only("casework_entry_documents"),
    ]

from typing import Any

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


def tick_papers_of_last_versions(apps: Any, schema_editor: Any) -> None:
    """A case that is already public keeps its last version's open papers, and those of its consultation.

    Earlier copies and the attachments of other steps wait for ERO's tick.
    """
    disclosures = apps.get_model("casework", "Disclosure").objects
    public = apps.get_model("reviews", "Consultation").objects.values("case")
    for case in apps.get_model("casework", "Case").objects.filter(pk__in=public):
        last_version = case.versions.order_by("number").last()
        consultations = case.entries.filter(action="consult", version=last_version)
        for source in filter(None, [last_version, *consultations]):
            for document_id in source.documents.filter(confidential=False).values_list("pk", flat=True):
                disclosures.create(document_id=document_id, is_public=True)


class Migration(migrations.Migration):
    dependencies = [
        ("casework", "0003_disclosures"),
        ("reviews", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Takedown",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("at", models.DateTimeField(auto_now_add=True)),
                (
                    "paper",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="takedown",
                        to="reviews.paper",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.RunPython(tick_papers_of_last_versions, migrations.RunPython.noop),
    ]

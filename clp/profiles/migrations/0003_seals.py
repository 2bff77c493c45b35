from typing import Any

from django.db import migrations


def seal_publications(apps: Any, schema_editor: Any) -> None:
    """Record what the stored publications decide, as `queries.manifests.terms_of` does."""
    seals = apps.get_model("profiles", "Seal").objects
    for publication in apps.get_model("profiles", "Publication").objects.all():
        profiles = {
            str(entry.profile_id): [entry.least_customers, entry.largest_share_pct, bool(entry.exception)]
            for entry in publication.entries.all()
        }
        terms = {
            "in_force_from": publication.in_force_from.isoformat(),
            "substitutes": publication.substitutes,
            "profiles": profiles,
        }
        seals.create(publication=publication, terms=terms)


class Migration(migrations.Migration):
    dependencies = [("profiles", "0002_safeguards")]

    operations = [migrations.RunPython(seal_publications, migrations.RunPython.noop)]

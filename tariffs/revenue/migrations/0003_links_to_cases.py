"""A scenario names its case by a key, where it held the address of the case's page."""

import re
from typing import Any

from django.db import migrations, models

CASE_PAGE = re.compile(r".*/cases/(\d+)/")
KEY_FOR_ADDRESS = {"case_url": "case_id", "draft_url": "draft_for_id"}


def addresses_to_keys(apps: Any, schema_editor: Any) -> None:
    case_ids = set(apps.get_model("casework", "Case").objects.values_list("pk", flat=True))
    scenarios = apps.get_model("revenue", "Scenario").objects
    for address_field, key_field in KEY_FOR_ADDRESS.items():
        for pk, address in scenarios.exclude(**{address_field: ""}).values_list("pk", address_field):
            page = CASE_PAGE.fullmatch(address)
            if not page or int(page[1]) not in case_ids:
                # Dropping the link would change who may see the scenario.
                raise ValueError(
                    f"Scenario {pk} has the {address_field} {address!r}, which is no case's page."
                )
            scenarios.filter(pk=pk).update(**{key_field: int(page[1])})
    _check_keys_now(schema_editor)


def keys_to_addresses(apps: Any, schema_editor: Any) -> None:
    scenarios = apps.get_model("revenue", "Scenario").objects
    for address_field, key_field in KEY_FOR_ADDRESS.items():
        for pk, case_id in scenarios.exclude(**{key_field: None}).values_list("pk", key_field):
            scenarios.filter(pk=pk).update(**{address_field: f"/cases/{case_id}/"})
    _check_keys_now(schema_editor)


def _check_keys_now(schema_editor: Any) -> None:
    # PostgreSQL alters no table on which checks of foreign keys are still pending.
    schema_editor.connection.check_constraints()


def link_to_case() -> models.ForeignKey:
    return models.ForeignKey("casework.case", models.PROTECT, null=True, related_name="+")


class Migration(migrations.Migration):
    dependencies = [("revenue", "0002_determinations")]

    operations = [
        migrations.AddField("scenario", "case", link_to_case()),
        migrations.AddField("scenario", "draft_for", link_to_case()),
        migrations.RunPython(addresses_to_keys, keys_to_addresses),
        migrations.RemoveField("scenario", "case_url"),
        migrations.RemoveField("scenario", "draft_url"),
    ]

"""A scenario's case is a key, which decides who sees it."""

from datetime import date

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from tariffs.revenue import operations, queries
from tariffs.revenue.models import Scenario
from tariffs.reviews.cases.revenue import RevenueApplication
from tests.support import make_user
from tests.tariffs.sector import apply, make_reference, start

pytestmark = pytest.mark.django_db


def links():
    return list(Scenario.objects.order_by("pk").values_list("case", "draft_for"))


def test_the_migration_turns_addresses_into_keys_and_refuses_to_drop_one(monkeypatch):
    monkeypatch.setattr(RevenueApplication, "files", lambda *_arguments: [])
    make_reference(2030)
    case = apply("dso", "yearly-adjustment", 2031, date(2031, 1, 6))
    connection.check_constraints()

    loader = MigrationExecutor(connection).loader
    migration = loader.get_migration("revenue", "0003_links_to_cases")
    with_addresses = loader.project_state(migration.dependencies)
    with connection.schema_editor() as editor:
        migration.unapply(with_addresses, editor)
    stored = with_addresses.apps.get_model("revenue", "Scenario").objects
    assert stored.filter(case_url=f"/cases/{case.pk}/").count() == 2

    def link_reference_to(address):
        stored.filter(is_reference=True).update(case_url=address)
        connection.check_constraints()

    link_reference_to("/cases/0/")
    with pytest.raises(ValueError, match="no case's page"), connection.schema_editor() as editor:
        migration.apply(with_addresses.clone(), editor)
    link_reference_to("")
    with connection.schema_editor() as editor:
        migration.apply(with_addresses.clone(), editor)

    assert links() == [(None, None), (None, case.pk), (case.pk, None), (case.pk, None)]
    seen_by_ero = queries.scenarios_for(make_user("ero"))
    assert set(Scenario.objects.exclude(pk__in=seen_by_ero)) == {Scenario.objects.get(draft_for=case)}


def test_the_addresses_of_the_first_release_still_read_and_set_the_links():
    reference = make_reference(2030)
    case = start("dso", "yearly-adjustment", 2031)
    address = case.get_absolute_url()
    draft = operations.copy(make_user("dso"), reference, "Ours", draft_url=address)
    filed = operations.start(make_user("dso"), "Filed", queries.typed_inputs(reference), case_url=address)

    assert links()[-2:] == [(None, case.pk), (case.pk, None)]
    assert (draft.draft_url, draft.case_url, filed.case_url) == (address, "", address)

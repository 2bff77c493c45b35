"""Staleness, the gate and the second person, on a filing whose figure rests on a parameter."""

from datetime import date
from decimal import Decimal

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from portal.calculations.calc import Finding
from portal.casework.decision import decision_report
from portal.casework.kinds import CaseKind, register
from portal.casework.operations import act, open_case, save_draft
from portal.errors import InputError
from portal.navigation import todos_for
from portal.notifications.models import Notification
from portal.parameters.models import declared_parameters
from portal.parameters.operations import set_value
from portal.parameters.queries import value_on
from portal.safeguards import operations, queries
from portal.safeguards.models import Supersession
from portal.safeguards.review import Comparison, Difference, Movement
from portal.safeguards.sources import ParameterValues, Scope, reliances_of, versions_now
from portal.text import msg
from tests.safeguards.support import colleague, form_in, opened, require_second_person
from tests.support import make_user

pytestmark = pytest.mark.django_db
YEAR = Scope(date(2025, 1, 1), date(2026, 1, 1))
SHARE = declared_parameters()["settlement.loss_share_pct"]
SOURCES = [ParameterValues([SHARE])]


def cost_today():
    return 1000 * int(value_on(SHARE, YEAR.first_day))


def calculated():
    return {"versions": versions_now(SOURCES, YEAR), "cost": cost_today()}


@register
class LossCost(CaseKind):
    name = "test-loss-cost"
    label = msg("Cost of losses")

    def rests_on(self, case, snapshot):
        return reliances_of(SOURCES, snapshot["versions"], YEAR)

    def checks(self, case, snapshot):
        if cost_today() > 50_000:
            yield Finding("too-high", "error", msg("Losses are over half."))

    def new_figures(self, case, version):
        return Comparison(msg("Today"), "€", [Movement("Cost", version.snapshot["cost"], cost_today())])

    def is_in_force(self, case):
        return case == type(case).objects.filter(kind=self.name, state="approved").first()

    def difference(self, case, version):
        return Difference(msg("Cost moves by %(eur)s.", eur=cost_today() - version.snapshot["cost"]))


def set_share(pct, day=date(2025, 1, 1)):
    set_value(make_user("ero"), SHARE, Decimal(pct), day, "A test.")


def filed():
    case = open_case(make_user("dso"), LossCost.name, data=calculated())
    act(make_user("dso"), case, "submit")
    return case


def approved():
    case = filed()
    act(make_user("ero"), case, "approve", reasons="Sound.")
    return case


def tasks_of(user, start):
    return [todo for todo in todos_for(user) if str(todo.title).startswith(start)]


@pytest.fixture(autouse=True)
def _share(db):
    set_share(10)


def test_a_stale_draft_says_what_changed_and_is_filed_only_once_recalculated(client_as):
    dso = client_as("dso")
    case = open_case(dso.user, LossCost.name, data=calculated())
    set_share(12)

    assert (
        "The parameter “Losses in settlement, if a set share” has changed."
        in dso.get(case.get_absolute_url()).text
    )
    with pytest.raises(InputError, match="inputs have changed"):
        act(dso.user, case, "submit", reasons="No note overrides it.")

    save_draft(dso.user, case, data=calculated())
    assert act(dso.user, case, "submit").version.snapshot["cost"] == 12_000


def test_a_change_outside_the_period_leaves_a_result_current():
    case = filed()
    set_share(12, date(2026, 1, 1))
    assert queries.changes_under(case.latest_version) == []


def test_an_approval_on_changed_inputs_takes_the_new_figures_or_explains_the_old(client_as):
    case = filed()
    set_share(12)
    ero = client_as("ero")
    url = reverse("casework:step", args=[case.pk, "approve"])

    refused = ero.post(url, opened(ero, url, reasons="Sound."))
    assert "Take the new figures, or say why you keep the old." in refused.text
    assert all(figure in refused.text for figure in ("10,000", "12,000", "20.0%"))

    ero.post(url, form_in(refused, why_figures_kept="The year is already billed."))
    entry = case.entries.last()
    assert (entry.action, entry.takes_new_figures) == ("approve", False)
    assert "The year is already billed." in str(decision_report(entry).blocks)
    assert "The year is already billed." in client_as("dso").get(case.get_absolute_url()).text

    # ERO knew of that change, so it makes no task.
    operations.review_released()
    assert not Supersession.objects.exists()


def test_an_approval_can_take_the_new_figures():
    case = filed()
    set_share(12)
    assert act(make_user("ero"), case, "approve", reasons="Sound.", take_new_figures=True).takes_new_figures


def test_figures_that_move_while_the_page_is_open_are_not_approved_unseen(client_as):
    case = filed()
    set_share(12)
    ero = client_as("ero")
    url = reverse("casework:step", args=[case.pk, "approve"])
    sent = opened(ero, url, reasons="Sound.", take_new_figures="on")
    set_share(30)

    refused = ero.post(url, sent)
    assert "The figures have changed since you opened this page." in refused.text
    assert "30,000" in refused.text
    assert case.entries.last().action == "submit"

    ero.post(url, form_in(refused))
    assert (case.entries.last().action, case.entries.last().text) == ("approve", "Sound.")


def test_a_second_person_cannot_confirm_other_figures_than_the_first_saw(client_as):
    require_second_person()
    case = filed()
    set_share(55)
    first = client_as("ero")
    url = reverse("casework:step", args=[case.pk, "approve"])
    first.post(url, opened(first, url, reasons="Storm damage.", take_new_figures="on"))
    set_share(59)

    with pytest.raises(operations.SecondPersonNeededError):
        act(colleague("ero"), case, "approve", reasons="Storm damage.", take_new_figures=True)


def test_a_result_that_comes_back_into_force_gets_its_task_back():
    case = approved()
    set_share(12)
    operations.review_released()
    later = approved()
    operations.review_released()
    assert not Supersession.objects.get().is_open

    type(case).objects.filter(pk=later.pk).update(state="withdrawn")
    operations.review_released()
    assert Supersession.objects.get().is_open


def test_an_error_found_on_todays_data_needs_a_second_person_who_confirms_the_same(client_as):
    require_second_person()
    case = filed()
    set_share(55)
    first = client_as("ero")
    second = Client()
    second.force_login(other := colleague("ero"))
    url = reverse("casework:step", args=[case.pk, "approve"])

    for _again in range(2):
        first.post(url, opened(first, url, reasons="Storm damage.", take_new_figures="on"))
    case.refresh_from_db()
    assert case.state == "submitted"
    assert [todo.url for todo in tasks_of(other, "Check and confirm")] == [url]
    assert tasks_of(first.user, "Check and confirm") == []
    assert Notification.objects.filter(user=other, url=url).count() == 1

    with pytest.raises(operations.SecondPersonNeededError):
        act(other, case, "approve", reasons="Storm damage.", why_figures_kept="Another choice.")

    second.post(url, opened(second, url))
    passage = queries.passage_of(case.latest_version)
    assert (passage.first_user, passage.user, passage.reason) == (first.user, other, "Storm damage.")
    assert [error.code for error in passage.errors] == ["too-high"]
    assert tasks_of(other, "Check and confirm") == []


def test_the_schedule_never_passes_an_error():
    version = filed().latest_version
    set_share(55)
    with pytest.raises(InputError, match="The checks found errors"):
        operations.pass_gate(None, version, reason="Any.", accept_changes=True)


def test_a_released_result_makes_one_task_that_follows_its_inputs(client_as):
    case = approved()
    ero = client_as("ero")

    def details():
        operations.review_released()
        return [str(todo.detail) for todo in tasks_of(ero.user, "Correct or leave")]

    assert details() == []
    set_share(11)
    assert details() == ["Cost moves by 1000."]
    set_share(13)
    assert details() == details() == ["Cost moves by 3000."]
    url = Supersession.objects.get().get_absolute_url()
    assert Notification.objects.filter(user=ero.user, url=url).count() == 1
    assert "Superseded in its inputs." in ero.get(case.get_absolute_url()).text
    assert client_as("dso").get(url).status_code == 404

    ero.post(url, opened(ero, url, reason="Too small to matter."))
    assert details() == []
    set_share(20)
    assert details() == ["Cost moves by 10,000."]
    set_share(10)
    assert details() == []
    assert "Superseded in its inputs." not in ero.get(case.get_absolute_url()).text


def test_a_difference_that_grew_since_the_page_opened_cannot_be_left(client_as):
    approved()
    ero = client_as("ero")
    set_share(11)
    operations.review_released()
    url = Supersession.objects.get().get_absolute_url()
    fields = opened(ero, url, reason="Too small to matter.")
    set_share(40)
    operations.review_released()
    assert "The difference has changed" in ero.post(url, fields).text
    assert Supersession.objects.get().is_open


def test_a_correction_ends_the_task(django_capture_on_commit_callbacks):
    approved()
    set_share(11)
    operations.review_released()
    with django_capture_on_commit_callbacks(execute=True):
        approved()
    assert tasks_of(make_user("ero"), "Correct or leave") == []
    assert Supersession.objects.get().replaced_at


def test_a_new_installation_needs_a_second_person_until_ero_says_otherwise(client_as, settings):
    from portal import settings as product

    settings.SECOND_PERSON_AT_FIRST = product.SECOND_PERSON_AT_FIRST
    dso = client_as("dso")
    assert queries.second_person_is_on()
    client_as("ero").post(reverse("safeguards:second-person"), {"reason": "The DSO has one clerk."})
    assert not queries.second_person_is_on()
    assert "The DSO has one clerk." in dso.get(reverse("safeguards:safeguards")).text
    assert "The DSO has one clerk." in str(Notification.objects.get(user=dso.user).text)


def test_changes_that_need_no_decision_are_counted_but_not_listed(client_as):
    for number, needs_decision in enumerate([True, False, False]):
        Supersession.objects.create(
            kind="settlement-run",
            result_id=number,
            owner="dso",
            title=msg("Version %(number)s", number=number),
            difference=msg("Saved."),
            needs_decision=needs_decision,
            measured_versions={},
            measured_at=timezone.now(),
        )
    dso = client_as("dso")
    page = dso.get("/safeguards/")
    assert len(page.context["page"]) == 1
    assert "The inputs of 2 other results have changed" in page.text
    assert len(dso.get("/safeguards/?state=small").context["page"]) == 2

"""Balances are corrected while applications are drafted, filed and approved."""

from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils import timezone

from losses import operations
from losses.calc.periods import Period
from losses.models import LICENCE_REPORT, Approval
from losses.queries import approved_level
from portal.casework.operations import act, open_case, save_draft
from portal.errors import InputError
from portal.safeguards.models import Passage, Supersession
from portal.safeguards.operations import review_released
from portal.safeguards.queries import changes_under
from tests.losses.support import approve, file_balance, levels, set_level
from tests.safeguards.support import opened
from tests.support import make_user

pytestmark = pytest.mark.django_db
TEST_YEAR = timezone.localdate().year - 1
# The test year's 9% is below what the trend expects, so it is the level.
STATED = {TEST_YEAR - 3: 16, TEST_YEAR - 2: 15, TEST_YEAR - 1: 14, TEST_YEAR: 9}


def file_test_year(loss_pct):
    """The balance loses 2.5% besides what is lost at 0.4 kV."""
    approve(file_balance(str(TEST_YEAR), lost=10 * loss_pct - 25))


@pytest.fixture
def draft():
    file_test_year(9)
    return operations.save_application(make_user("dso"), {"actual_loss_pct": STATED, "test_year": TEST_YEAR})


def decide(case, **choice):
    act(make_user("ero"), case, "approve", reasons="As shown.", **choice)
    return Approval.objects.first().total_pct


def test_a_stale_draft_is_calculated_again_before_it_can_be_filed(draft, client_as):
    dso = client_as("dso")
    file_test_year(8)
    assert f"{TEST_YEAR} now gives a loss of 8.00%" in dso.get(draft.get_absolute_url()).text
    with pytest.raises(InputError, match="Calculate it again"):
        act(dso.user, draft, "submit")

    dso.post(reverse("casework:recalculate", args=[draft.pk]))
    act(dso.user, draft, "submit")
    assert decide(draft) == 8


@pytest.mark.parametrize("recorded_its_inputs", [True, False])
@pytest.mark.parametrize(
    ("choice", "pct"), [({"take_new_figures": True}, 8), ({"why_figures_kept": "Why"}, 9)]
)
def test_an_approval_chooses_between_filed_and_corrected_losses(
    draft, client_as, recorded_its_inputs, choice, pct
):
    if not recorded_its_inputs:
        save_draft(make_user("dso"), draft, data={k: v for k, v in draft.data.items() if k != "filed_pct"})
    act(make_user("dso"), draft, "submit")
    file_test_year(8)

    page = client_as("ero").get(reverse("casework:step", args=[draft.pk, "approve"]))
    assert page.context["new_figures"].movements[-1].change == -1
    with pytest.raises(InputError, match="Take the new figures"):
        decide(draft)
    assert decide(draft, **choice) == pct
    assert changes_under(draft.latest_version) == []


def test_a_level_in_force_gets_one_task_until_a_new_decision_replaces_it(draft):
    act(make_user("dso"), draft, "submit")
    decide(draft)
    file_balance(f"{TEST_YEAR}-Q1")
    review_released()
    assert not Supersession.objects.exists()

    file_test_year(8)
    review_released()
    file_test_year(7)
    review_released()
    assert str(Supersession.objects.get().difference).startswith("Today's balances give a level of 7.00%")

    set_level(TEST_YEAR + 2, TEST_YEAR + 4, 7)
    review_released()
    assert not Supersession.objects.get().is_open


def test_a_request_to_adjust_notices_another_decision():
    set_level(2030, 2032, 20)
    asked = {"first_year": 2031, "last_year": 2031, "total_pct": 22}
    case = operations.save_adjustment(make_user("dso"), asked, "Storms")
    act(make_user("dso"), case, "submit")
    set_level(2031, 2031, 18)
    [change] = changes_under(case.latest_version)
    assert "18.00%" in str(change)
    assert Passage.objects.filter(kind="ruling").count() == 2

    decision = act(make_user("ero"), case, "approve", reasons="Storms.", data=asked, take_new_figures=True)
    _heading, facts = case.definition.decision_blocks(case, decision)
    assert ["Level in force for 2031, %", "18"] in facts.to_json()["rows"]
    assert approved_level(case.organisation, 2031).pct == 22


def test_a_licence_report_takes_a_corrected_balance_and_then_rests_on_it():
    year = TEST_YEAR - 1
    approve(file_balance(str(year)))
    case = open_case(make_user("dso"), LICENCE_REPORT, key=year)
    act(make_user("dso"), case, "submit")
    approve(file_balance(str(year), lost=80))
    [movement] = case.definition.new_figures(case, case.latest_version).movements
    assert (movement.before, movement.now) == (12.5, 10.5)

    act(make_user("ero"), case, "approve", reasons="As corrected.", take_new_figures=True)
    review_released()
    assert not Supersession.objects.exists()
    approve(file_balance(str(year), lost=90))
    review_released()
    assert str(Supersession.objects.get().difference).endswith("11.50% instead of 10.50%.")


def test_a_decision_sets_a_level_for_each_year():
    set_level(2030, 2033, 20, year_2_pct="19", year_4_pct="17.5", pct_10=5, pct_0_4=15)
    by_year = [approved_level(make_user("dso").organisation, year) for year in range(2030, 2035)]
    assert [level.pct for level in by_year] == [20, 19, 19, 17.5, 17.5]
    assert by_year[1].by_level_pct == {"10 kV": Decimal("4.75"), "0.4 kV": Decimal("14.25")}
    with pytest.raises(InputError, match="ends in 2031"):
        set_level(2030, 2031, 20, year_3_pct="19")


def test_two_people_edit_one_balance(client_as):
    dso = client_as("dso")
    case = operations.save_balance(dso.user, Period(2020), levels())
    url = reverse("losses:balance", args=["2020"])
    first = opened(dso, url, own_use_kwh_0="6000")
    second = opened(dso, url, sent_kwh_1="690000")
    third = opened(dso, url, own_use_kwh_0="7000")
    fourth = opened(dso, url, own_use_kwh_1="1")
    dso.post(url, first)
    dso.post(url, second)
    assert "Someone changed this" in dso.post(url, third).text
    case.refresh_from_db()
    assert (case.data["levels"][0]["own_use_kwh"], case.data["levels"][1]["sent_kwh"]) == (6000, 690_000)

    above = {"name": "35 kV", "received_kwh": 10, "passed_down_kwh": 0, "sent_kwh": 9, "own_use_kwh": 0}
    operations.save_balance(dso.user, Period(2020), [above, *levels()])
    assert "changed the voltage levels" in dso.post(url, fourth).text


def test_two_people_edit_one_application(draft, client_as):
    dso = client_as("dso")
    url = f"{reverse('losses:apply')}?test_year={TEST_YEAR}"
    first = opened(dso, url, **{f"loss_{TEST_YEAR - 3}": "16.1"})
    second = opened(dso, url, **{f"loss_{TEST_YEAR - 2}": "15.2"})
    dso.post(url, first)
    dso.post(url, second)
    draft.refresh_from_db()
    assert sorted(draft.data["actual_loss_pct"].values()) == [9, 14, 15.2, 16.1]

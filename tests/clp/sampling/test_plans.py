import io
from datetime import date, datetime

import pandas as pd
import pytest
from django.db import IntegrityError, connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from clp import synthetic
from clp.profiles.operations import refresh_frame
from clp.profiles.queries import current_samples
from clp.sampling import operations, queries
from clp.sampling.models import Pick, Plan
from portal.casework.queries import find_case
from portal.errors import InputError
from portal.notifications.models import Notification
from tests.casework.support import pdf_text
from tests.clp.sampling.support import approved_plan, draw, planned_cycle, sampled, step
from tests.clp.sampling.test_command import sample
from tests.clp.support import load_register
from tests.support import make_user

REPORT = "sample-report"


@pytest.fixture
def cycle(db):
    return planned_cycle()[0]


def in_force(cycle, group):
    return {point_id for stratum in current_samples(cycle)[group].strata for point_id in stratum["point_ids"]}


def test_the_site_and_the_command_draw_the_same_meters(db, tmp_path):
    cycle, register = planned_cycle()
    (path := tmp_path / "register.csv").write_bytes(synthetic.register_csv(register[::-1]))
    drawn = sample(path, "--precision=20")
    assert set(sampled(draw(cycle))) == set(drawn.meter[drawn.role == "sample"])


def test_the_draw_repeats_after_the_register_has_changed_but_not_with_a_meter_added(cycle):
    plan, ero = draw(cycle), make_user("ero")
    load_register(f"meter,tariff_group,annual_kwh\n{sampled(plan)[0]},5,15000\nNEW,5,3000")
    assert operations.repeat_draw(ero, plan).is_same
    extra = plan.picks.first()
    extra.pk, extra.rank = None, 99
    extra.save()
    assert not operations.repeat_draw(ero, plan).is_same
    with pytest.raises(IntegrityError):
        Plan.objects.update(frame_hash="")


def test_only_approval_puts_the_sample_into_force(cycle):
    draw(cycle)
    step(REPORT, cycle, "submit")
    with pytest.raises(InputError, match="under review"):
        draw(cycle, seed=2)
    step(REPORT, cycle, "return")
    second = draw(cycle, seed=2)
    case = step(REPORT, cycle, "submit")
    assert "drawn-again" in {finding.code for finding in case.latest_version.findings}
    assert not current_samples(cycle)
    step(REPORT, cycle, "approve")
    assert in_force(cycle, "offices") == {
        pick.point_id for pick in second.picks.filter(group="offices", rank=0)
    }
    draw(cycle, seed=3)
    assert (queries.plan_in_force(cycle), find_case(REPORT, cycle.pk).due) == (second, None)


@pytest.mark.parametrize(("day", "is_late"), [(2, False), (3, True)])
def test_the_report_is_due_30_days_before_the_cycle(cycle, day, is_late):
    now = timezone.make_aware(datetime(2024, 12, day, 23, 30))
    draw(cycle, now=now)
    case = step(REPORT, cycle, "submit", now=now)
    assert (case.latest_version.is_late, case.due) == (is_late, date(2025, 1, 1))


def test_a_plan_on_a_superseded_frame_is_neither_submitted_nor_approved(cycle):
    draw(cycle)
    refresh_frame(make_user("dso"), cycle)
    with pytest.raises(InputError, match="Draw again"):
        step(REPORT, cycle, "submit")
    draw(cycle)
    step(REPORT, cycle, "submit")
    refresh_frame(make_user("dso"), cycle)
    with pytest.raises(InputError, match="Draw again"):
        step(REPORT, cycle, "approve")


def test_the_filed_pdf_and_spreadsheet_hold_the_plan(cycle):
    plan = draw(cycle)
    version = step(REPORT, cycle, "submit").latest_version
    files = {document.name: bytes(document.content) for document in version.documents.all()}
    text = " ".join(pdf_text(files["sample-report-2025-v1.pdf"]).split())
    assert f"It measures {len(sampled(plan))} of the" in text
    assert "within 20 per cent of the truth, in at least 90 of 100 such samples" in text
    book = pd.read_excel(io.BytesIO(files["sample-report-2025-v1.xlsx"]), sheet_name=None, engine="openpyxl")
    assert book["meters"].query("role == 'sample'").meter.tolist() == sampled(plan)
    assert (book["choices"].cost_eur == 100 * book["choices"].meters).all()
    assert len(book["choices"]) == 2 * 8
    assert {"group-empty", "late-filing"} <= {finding.code for finding in version.findings}


def test_reserves_enter_in_their_order_until_none_is_left(cycle):
    plan, dso = approved_plan(cycle), make_user("dso")
    stratum = plan.picks.filter(group="household-1", stratum=2)
    pick, before = stratum.first(), in_force(cycle, "household-1")
    first = pick
    for reserve in stratum.filter(rank__gt=0).order_by("rank"):
        assert operations.replace_meter(dso, pick, "refused").new == reserve
        assert in_force(cycle, "household-1") == before - {first.point_id} | {reserve.point_id}
        pick = reserve
    assert pick != first
    assert operations.replace_meter(dso, pick, "failed").new is None
    assert in_force(cycle, "household-1") == before - {first.point_id}
    told = [str(n.text) for n in Notification.objects.filter(user__role="ero", url__contains="replacements")]
    assert any(first.point.code in text and "The customer refused" in text for text in told)
    assert any("no reserve left" in text for text in told)
    with pytest.raises(InputError, match="not in the sample"):
        operations.replace_meter(dso, first, "failed")


def test_a_replacement_during_the_review_counts_on_approval_and_may_keep_its_readings(cycle):
    plan, dso = draw(cycle), make_user("dso")
    pick = plan.picks.first()
    with pytest.raises(InputError, match="submitted or in force"):
        operations.replace_meter(dso, pick, "failed")
    step(REPORT, cycle, "submit")
    with pytest.raises(InputError, match="reasons"):
        operations.replace_meter(dso, pick, "other")
    new = operations.replace_meter(dso, pick, "failed", keeps_readings=True).new
    step(REPORT, cycle, "approve")
    assert {pick.point_id, new.point_id} <= in_force(cycle, pick.group)


def test_ero_sees_a_plan_only_once_it_is_submitted(cycle, client_as):
    plan, ero = draw(cycle), client_as("ero")
    names = [
        "sampling:plan",
        "sampling:strata",
        "sampling:meters",
        "sampling:replacements",
        "api:sampling-meters",
    ]
    urls = [reverse(name, args=[plan.pk]) for name in names]
    assert {ero.get(url).status_code for url in urls} == {404}
    assert ero.get(reverse("api:sampling-plans")).json()["count"] == 0
    step(REPORT, cycle, "submit")
    assert {ero.get(url).status_code for url in urls} == {200}


def test_the_fitters_list_and_the_api_follow_a_replacement(cycle, client_as):
    plan, dso = approved_plan(cycle), client_as("dso")
    old, url = sampled(plan, "household-1")[0], reverse("api:sampling-replace", args=[plan.pk])
    assert dso.post(url, {"meter": "nobody", "reason": "failed"}).status_code == 400
    new = dso.post(url, {"meter": old, "reason": "failed"}).json()["replaced_by"]
    page = reverse("sampling:meters", args=[plan.pk])
    listed = pd.read_csv(io.BytesIO(dso.get(page, {"group": "household-1", "format": "csv"}).content))
    assert listed.set_index("meter").role[[old, new]].tolist() == ["replaced", "sample"]
    assert listed.weight[listed.role == "sample"].sum() == pytest.approx(400)
    for bad in ({"group": "x"}, {"role": "x"}, {"format": "x"}):
        assert dso.get(page, bad).status_code == 404
    with CaptureQueriesContext(connection) as few:
        dso.get(page, {"role": "replaced"})
    with CaptureQueriesContext(connection) as many:
        dso.get(page)
    assert len(many) == len(few)


def test_a_bad_option_keeps_the_form_and_draws_nothing(cycle, client_as):
    sent = {"meter_cost_eur": 90, "error_ratio": "nan", "bands": 3, "reserve_pct": 20, "draw": ""}
    sent |= {"target-household-1": "5/95", "target-offices": "7/7"}
    response = client_as("dso").post(reverse("sampling:new-plan", args=[cycle.pk]), sent)
    assert set(response.context["form"].errors) == {"error_ratio", "target-offices"}
    assert len(response.context["rows"][0]["group"].strata) == 3
    assert not Pick.objects.exists()

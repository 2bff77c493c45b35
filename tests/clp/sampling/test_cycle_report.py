import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from django.urls import reverse
from scipy import stats

from clp.profiles.operations import publish
from clp.sampling import operations
from clp.sampling.models import Basis
from clp.system.queries import system_load
from portal.casework.contents import Contents
from portal.casework.obligations import all_duties
from portal.errors import InputError
from tests.casework.support import pdf_text
from tests.clp.sampling.support import approved_plan, draw, load_system, measure, planned_cycle, sampled, step
from tests.clp.support import build, done, open_cycle
from tests.support import make_user

REPORT = "cycle-report"


def codes(case):
    return {finding.code for finding in Contents.of_draft(case, date(2026, 1, 5)).findings}


def test_the_report_has_five_parts_and_the_clps_wait_for_its_approval(db, client_as, monkeypatch):
    (cycle, register), dso = planned_cycle(), make_user("dso")
    measure(cycle, register, sampled(approved_plan(cycle)))
    built = build(cycle)
    case = operations.prepare_cycle_report(dso, built)
    with pytest.raises(InputError, match="system load"):
        step(REPORT, cycle, "submit")
    load_system(cycle, register)
    done(operations.start_cycle_report(dso, cycle))
    # The worker has drawn the charts, so submitting draws none.
    monkeypatch.delattr("matplotlib.figure.Figure.savefig")
    url, ero = built.outcomes.first().get_absolute_url(), client_as("ero")
    assert ero.get(url).status_code == 404

    version = step(REPORT, cycle, "submit").latest_version
    assert (version.case, version.due) == (case, date(2026, 3, 1))
    assert ero.get(url).status_code == 200
    files = {document.name: bytes(document.content) for document in version.documents.all()}
    text = pdf_text(files["cycle-report-2025-v1.pdf"])
    for part in [
        "Achieved against planned",
        "35 kV",
        "Offices",
        "Balance by month",
        "Coincidence",
        "held out",
        "recommends that ERO approve",
        "Authorised signatory",
    ]:
        assert part in text
    book = pd.read_excel(io.BytesIO(files["cycle-report-2025-v1.xlsx"]), sheet_name=None, engine="calamine")
    assert len(book["typical-days-kwh"]) == 3 * 36
    july = book["typical-days-kwh"].set_index(["group", "month", "day_type"]).loc["offices", 7, "saturday"]
    assert july.tolist() == pytest.approx(built.profiles.get(code="offices").values.kwh[6, 1], abs=1e-6)
    assert book["precision"].group.tolist() == ["household-1", "offices"]

    def published():
        return {entry.profile.code for entry in publish(dso, built, date(2026, 1, 1)).entries.all()}

    def duty():
        return next(duty for duty in all_duties(date(2026, 4, 1)) if "17.5" in str(duty.article))

    assert (published(), duty().done_on) == ({"35kv-1"}, None)
    step(REPORT, cycle, "approve")
    assert published() == {"35kv-1", "household-1", "offices"}
    assert duty().done_on


def test_precision_at_the_system_peak_and_the_spread_that_sizes_the_next_cycle(db):
    cycle, register = planned_cycle()
    plan = approved_plan(cycle)
    kwh = measure(cycle, register, sampled(plan))
    load_system(cycle, register)
    built = build(cycle)
    case = operations.prepare_cycle_report(make_user("dso"), built)
    outcome, peak = built.outcomes.get(), system_load(cycle.first_day, cycle.end_day).kwh.argmax()

    picks = plan.picks.filter(group="household-1", rank=0)
    rows = pd.DataFrame(
        [(p.stratum, p.weight, kwh[p.point.code][peak]) for p in picks], columns=["h", "w", "kw"]
    )
    strata = rows.groupby("h").agg(
        n=("kw", "size"), size=("w", "sum"), mean=("kw", "mean"), var=("kw", "var")
    )
    error = np.sqrt((strata["size"] * (strata["size"] - strata.n) * strata["var"] / strata.n).sum())
    margin = stats.t.ppf(0.95, len(rows) - len(strata)) * error / (strata["size"] @ strata["mean"])
    assert outcome.groups[0].at_peak == pytest.approx(margin)
    measured = outcome.spreads(Basis.SYSTEM)["household-1"]
    assert [stratum.sd_kw[0] ** 2 for stratum in measured] == pytest.approx(strata["var"].tolist())

    following = open_cycle(date(2027, 1, 1))
    assumed, second = draw(following, basis=Basis.ASSUMED), draw(following)
    assert [group.is_measured for group in assumed.groups + second.groups] == [False, False, True, True]
    assert second.groups[0].meters == outcome.groups[0].meters_needed != assumed.groups[0].meters
    assert operations.repeat_draw(make_user("ero"), second).is_same

    assert "build-stale" not in codes(case)
    operations.replace_meter(make_user("dso"), picks[0], "failed")
    assert "build-stale" in codes(case)


def test_a_cycle_without_a_plan_says_so_and_still_sizes_the_next(db, client_as):
    cycle, register = planned_cycle()
    dso = client_as("dso")
    assert dso.post(reverse("sampling:prepare", args=[cycle.pk])).status_code == 400
    measure(cycle, register, register.meter[:40])
    case = operations.prepare_cycle_report(dso.user, build(cycle))
    assert {"no-plan", "no-profile", "no-system-load"} <= codes(case)
    assert dso.get(case.get_absolute_url()).status_code == 200
    households, offices = draw(open_cycle(date(2027, 1, 1))).groups
    assert (households.is_measured, offices.is_measured) == (True, False)

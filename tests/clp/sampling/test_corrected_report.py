"""A cycle report whose inputs change: as a draft, while it is with ERO, and after its approval."""

from datetime import date

import pytest
from django.core.files.base import ContentFile

from clp.profiles.operations import publish
from clp.sampling import operations
from clp.system.operations import upload_load, withdraw_load
from clp.system.queries import is_stale
from portal.casework.operations import save_draft
from portal.errors import InputError
from portal.safeguards.operations import review_released
from portal.safeguards.queries import open_supersessions, verdict_on
from tests.casework.support import pdf_text
from tests.clp.sampling.support import load_system, measure, planned_cycle, step
from tests.clp.support import build, span, store_readings
from tests.support import make_user

REPORT = "cycle-report"


def test_from_a_stale_draft_to_a_corrected_report(db, client_as, monkeypatch):
    monkeypatch.setattr("clp.sampling.reports.cycle._profile_parts", lambda *_: [])
    monkeypatch.setattr("clp.sampling.reports.cycle._analysis_parts", lambda *_: [])
    (cycle, register), dso, ero = planned_cycle(), make_user("dso"), make_user("ero")
    measure(cycle, register, register.meter[:20])
    load_system(cycle, register[:20])
    built = build(cycle)
    case = operations.prepare_cycle_report(dso, built)
    analysis = built.outcomes.get().analysis

    peak = (
        "start,inflow_mwh,generation_mwh,outflow_mwh\n2025-01-15 18:00,0.02,0,0\n2025-01-15 19:00,0.02,0,0\n"
    )
    wrong = upload_load(dso, ContentFile(peak.encode(), "peak.csv"))
    assert is_stale(analysis)
    with pytest.raises(InputError, match="inputs have changed"):
        step(REPORT, cycle, "submit")
    withdraw_load(dso, wrong, "A wrong file.")
    step(REPORT, cycle, "submit")

    # A late reading arrives while ERO reads. ERO may keep the figures, which can then be published.
    home = int(built.members["point_id"][0])
    store_readings({home: span("2025-03-12", [0.3])})
    with pytest.raises(InputError, match="say why you keep the old"):
        step(REPORT, cycle, "approve")
    step(REPORT, cycle, "approve", why_figures_kept="One hour of one home.")
    publish(dso, built, date(2026, 1, 1))
    review_released()
    assert not open_supersessions(dso)

    store_readings({home: span("2025-03-11 23:00", [400] * 24)})
    review_released()
    assert (len(open_supersessions(dso)), len(open_supersessions(ero))) == (1, 0)

    case = operations.prepare_cycle_report(dso, build(cycle))
    with pytest.raises(InputError, match="Correct the errors") as refusal:
        step(REPORT, cycle, "submit")
    assert "Say why in the cover note" in str(refusal.value.problems[0])
    save_draft(dso, case, note="A late file for March.")
    version = step(REPORT, cycle, "submit").latest_version
    text = pdf_text(bytes(version.documents.get(name__endswith=".pdf").content))
    for words in (
        "Corrected cycle report",
        "This is a correction",
        "A late file",
        "Against the approved report",
    ):
        assert words in text

    assert {error.code for error in verdict_on(version).errors} == {
        "dominant-meter",
        "implausible-day",
        "large-change",
    }
    for address in (case.get_absolute_url(), f"{case.get_absolute_url()}steps/approve/"):
        page = client_as("ero").get(address).text
        assert "Against the approved report" in page
        assert "Working day, March" in page

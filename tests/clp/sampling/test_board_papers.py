from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from django.urls import reverse

from clp.metering.operations import edits
from clp.register.models import Point
from clp.sampling import operations
from clp.sampling.calc.achieved import Achieved
from clp.sampling.calc.checks import thin_spreads
from clp.sampling.reports.readings import ReadingsAccount
from clp.system.report.proposals import ranked_proposals
from portal.casework.contents import Contents
from portal.casework.operations import save_draft
from portal.casework.queries import find_case
from tests.casework.support import pdf_text
from tests.clp.sampling.support import draw, measure, planned_cycle, step
from tests.clp.support import build, open_cycle


def test_the_preview_is_the_filed_paper_but_for_its_mark(client_as):
    cycle, _register = planned_cycle()
    plan = draw(cycle)
    dso = client_as("dso")
    save_draft(dso.user, find_case("sample-report", cycle.pk), note="The fitters start in November.")
    preview = pdf_text(dso.get(reverse("sampling:sample-draft", args=[plan.pk, "pdf"])).content)
    version = step("sample-report", cycle, "submit").latest_version
    filed = pdf_text(bytes(version.documents.get(name__endswith=".pdf").content))

    assert "PREVIEW" in preview
    assert preview.replace("PREVIEW: NOT FILED", "").split() == filed.split()
    assert "The fitters start in November." in filed
    # The register has no cafés, which a check says by their name.
    assert "Cafés" in filed
    assert "cafes-restaurants" not in filed
    assert "two-rate" not in filed
    assert min(len(page.split()) for page in filed.split("\f")[:-1]) > 50


def test_a_spread_is_thin_below_twenty_meters_unless_they_were_the_whole_group():
    def measured(group, meters):
        return Achieved(group, None, 90, None, meters, None, None, None, None, None)

    earlier = [measured("thin", 19), measured("enough", 20), measured("whole", 6)]
    assert thin_spreads(earlier, {"thin": 500, "enough": 500, "whole": 6}) == {"thin": 19}


def test_a_cycle_on_a_handful_of_meters_reports_its_edits_and_warns_the_next_sample(client_as):
    cycle, register = planned_cycle()
    dso = client_as("dso")
    measure(cycle, register, register.meter[:8])
    point = Point.objects.get(code=register.meter.iloc[0])

    def exclude(day, reason):
        start = datetime(2025, 3, day, 23, tzinfo=UTC)
        return edits.edit(dso.user, point, start, start.replace(day=day + 1), reason)

    exclude(3, "The meter was on a test bench.")
    edits.withdraw(dso.user, exclude(10, "By mistake."), "It was right.")
    built = build(cycle)
    exclude(20, "After the build.")
    operations.prepare_cycle_report(dso.user, built)
    account = ReadingsAccount(built.outcomes.get())
    assert "Staff made 1 change by hand." in account.sentence()
    listed = next(block for block in account.blocks() if getattr(block, "caption", "") == "Changes by hand")
    assert listed.rows == [[point.code, "4 Mar 2025", "Exclusion", "The meter was on a test bench."]]

    following = open_cycle(date(2027, 1, 1))
    assert "Spread of only 8 meters" in dso.get(reverse("sampling:new-plan", args=[following.pk])).text
    draw(following)
    findings = Contents.of_draft(find_case("sample-report", following.pk), date(2026, 11, 1)).findings
    (warning,) = [finding for finding in findings if finding.code == "spread-from-few-meters"]
    assert "only 8 meters" in str(warning.message)


def test_proposed_groups_are_ranked_by_the_energy_that_they_put_right():
    def trial(code, by_load, by_register=None):
        errors = {"error_before": 0.30, "error_after": by_load, "error_by_attribute": by_register}
        return {"code": code, "subgroups": [{}, {}], "attribute": "fuse" if by_register else "", **errors}

    figures = {
        "groups": [{"code": "small", "energy_kwh": 1e6}, {"code": "large", "energy_kwh": 50e6}],
        "trials": [trial("small", by_load=0.10), trial("large", by_load=0.20, by_register=0.28)],
    }
    proposals = ranked_proposals(SimpleNamespace(figures=figures, label=str))
    # 2 points of 50,000 MWh, and 20 points of 1,000 MWh.
    assert [proposal.label for proposal in proposals] == ["large", "small"]
    assert [proposal.gain_mwh for proposal in proposals] == pytest.approx([1000, 200])

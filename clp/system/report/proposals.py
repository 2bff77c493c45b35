from typing import Any

from django.utils.translation import gettext as _

from clp.system.calc.proposals import LEAST_CUSTOMERS, WORTHWHILE
from clp.system.models import Analysis
from portal.charts import LineChart, Series
from portal.reports.blocks import Paragraph, ReportBlock, Table
from portal.templatetags.portal import percent


def _attribute(name: str) -> str:
    return {
        "electric_heating": _("Electric heating"),
        "activity": _("Activity"),
        "settlement_type": _("Settlement type"),
        "district": _("District"),
        "meter_type": _("Meter type"),
        "fuse": _("Fuse"),
        "annual_kwh": _("kWh a year"),
    }.get(name, "–")


def _cut(before: float, after: float) -> float | None:
    return 100 * (1 - after / before) if before > 0 else None


def _marker(trial: dict[str, Any], subgroup: dict[str, Any]) -> str:
    value = {"True": _("Yes"), "False": _("No"), "": _("Unknown")}.get(subgroup["marker"], subgroup["marker"])
    return f"{value} ({percent(subgroup['marker_share'], 0)})" if trial["attribute"] else "–"


def _split(label: str, trial: dict[str, Any]) -> list[ReportBlock]:
    named = [(chr(ord("A") + number), subgroup) for number, subgroup in enumerate(trial["subgroups"])]
    columns = [_("Subgroup"), _("Meters"), _("Share of energy, %"), _("Peak hour"), _("Winter / summer")]
    columns += [_attribute(trial["attribute"]) if trial["attribute"] else _("In the register")]
    columns += [_("Error now, %"), _("Error if split, %"), _("Reduction, %")]
    rows = [
        [
            name,
            s["customers"],
            100 * s["energy_share"],
            f"{s['peak_hour']:02}:00",
            s["winter_to_summer"],
            _marker(trial, s),
            100 * s["error_before"],
            100 * s["error_after"],
            _cut(s["error_before"], s["error_after"]),
        ]
        for name, s in named
    ]
    note = (
        ""
        if trial["attribute"]
        else _("No column of the register tells these apart, so the split needs a survey first.")
    )
    return [
        Table(
            columns,
            rows,
            _("Proposed split: %(group)s") % {"group": label},
            [0, 0, 0, 0, 1, 0, 1, 1, 1],
            right=[3, 5],
            note=note,
        ),
        LineChart(
            _("Mean weekday: %(group)s") % {"group": label},
            range(24),
            [Series(name, subgroup["day_shape"]) for name, subgroup in named],
            x_title=_("Hour"),
            y_title=_("Year's mean = 1"),
        ),
    ]


def proposal_blocks(analysis: Analysis) -> list[ReportBlock]:
    trials = analysis.figures["trials"]
    if not trials:
        too_few = _("No group has the %(least)s meters with a full year that a test of new groups needs.")
        return [Paragraph(too_few % {"least": LEAST_CUSTOMERS}, key=True)]
    split = [trial for trial in trials if trial["subgroups"]]
    summary = _(
        "Groups tested: %(tested)s. Worth splitting: %(split)s. Of those, the register can already tell the "
        "subgroups apart in %(marked)s."
    ) % {"tested": len(trials), "split": len(split), "marked": sum(bool(t["attribute"]) for t in split)}
    method = _(
        "Groups with at least %(least)s meters are clustered by the shape of their load. The error is that "
        "of single customers held out of the clustering, placed by their load in other weeks or by the "
        "register. A split must cut it by %(cut)s."
    ) % {"least": LEAST_CUSTOMERS, "cut": percent(WORTHWHILE, 0)}
    columns = [
        _("Group"),
        _("Meters"),
        _("Subgroups"),
        _("Error now, %"),
        _("Placed by load, %"),
        _("Placed by register, %"),
        _("Told apart by"),
    ]
    rows = [
        [
            analysis.label(trial["code"]),
            trial["customers"],
            len(trial["subgroups"]) or None,
            100 * trial["error_before"],
            100 * trial["error_after"] if trial["subgroups"] else None,
            100 * trial["error_by_attribute"] if trial["attribute"] else None,
            _attribute(trial["attribute"]),
        ]
        for trial in trials
    ]
    return [
        Paragraph(summary, key=True),
        Table(
            columns, rows, _("Error on customers held out"), [0, 0, 0, 1, 1, 1, 0], [2, 4, 5, 6], note=method
        ),
        *(block for trial in split for block in _split(analysis.label(trial["code"]), trial)),
    ]

from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clp.profiles.calc.names import value_name
from clp.system.calc.proposals import LEAST_CUSTOMERS, WORTHWHILE
from clp.system.models import Analysis
from portal.charts import LineChart, Series
from portal.reports.blocks import Paragraph, ReportBlock, Table
from portal.templatetags.portal import num, percent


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
    value = value_name(subgroup["marker"])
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
    note = _("These errors are for customers placed by their load, which is the most that a split can give.")
    if not trial["attribute"]:
        note += " " + _("No column of the register tells these apart, so the split needs a survey first.")
    return [
        Table(
            columns,
            rows,
            _("Proposed split: %(group)s") % {"group": label},
            [0, 0, 0, 0, 1, 0, 1, 1, 1],
            right=[3, 5],
            keep_with_next=True,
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


class Proposal(NamedTuple):
    """A group that is worth splitting. `gain_mwh` is the fall in its customers' errors over a year."""

    label: str
    trial: dict[str, Any]
    error_if_split: float
    gain_mwh: float


def ranked_proposals(analysis: Analysis) -> list[Proposal]:
    """The largest gain first. Customers are placed by the register where it tells the subgroups apart."""
    energy_kwh = {group["code"]: group["energy_kwh"] for group in analysis.figures["groups"]}
    proposals = []
    for trial in analysis.figures["trials"]:
        if not trial["subgroups"]:
            continue
        error_if_split = trial["error_by_attribute"] if trial["attribute"] else trial["error_after"]
        gain_mwh = (trial["error_before"] - error_if_split) * energy_kwh[trial["code"]] / 1000
        proposals.append(Proposal(analysis.label(trial["code"]), trial, error_if_split, gain_mwh))
    return sorted(proposals, key=lambda proposal: -proposal.gain_mwh)


def _conclusion(proposals: list[Proposal]) -> str:
    if not proposals:
        return _("No new group is proposed: no split that was tested fits the customers clearly better.")
    best = proposals[0]
    sentences = [
        _(
            "Splitting “%(group)s” would gain most: the error of its profile for a single customer would "
            "fall from %(before)s to %(after)s."
        )
        % {
            "group": best.label,
            "before": percent(best.trial["error_before"]),
            "after": percent(best.error_if_split),
        }
    ]
    if best.trial["attribute"]:
        sentence = _("The register can already tell the new groups apart, by “%(column)s”.")
        sentences.append(sentence % {"column": _attribute(best.trial["attribute"])})
    else:
        sentences.append(_("No column of the register tells these apart, so the split needs a survey first."))
    if others := len(proposals) - 1:
        sentence = ngettext(
            "%(count)s other group is worth splitting too.",
            "%(count)s other groups are worth splitting too.",
            others,
        )
        sentences.append(sentence % {"count": num(others)})
    return " ".join(sentences)


def _ranking(analysis: Analysis, proposals: list[Proposal]) -> Table:
    rows: list[list[Any]] = [
        [
            f"{rank}. {proposal.label}",
            proposal.trial["customers"],
            len(proposal.trial["subgroups"]),
            100 * proposal.trial["error_before"],
            100 * proposal.trial["error_after"],
            100 * proposal.error_if_split if proposal.trial["attribute"] else None,
            proposal.gain_mwh,
            _attribute(proposal.trial["attribute"]) if proposal.trial["attribute"] else _("A survey"),
        ]
        for rank, proposal in enumerate(proposals, 1)
    ]
    for trial in analysis.figures["trials"]:
        if not trial["subgroups"]:
            label = analysis.label(trial["code"])
            rows.append([label, trial["customers"], None, 100 * trial["error_before"], *[None] * 4])
    columns = [_("Group"), _("Meters"), _("Subgroups"), _("Error now, %"), _("Placed by load, %")]
    columns += [_("Placed by register, %"), _("Gain, MWh a year"), _("Told apart by")]
    method = _(
        "Groups with at least %(least)s meters are clustered by the shape of their load. The error is that "
        "of single customers held out of the clustering, placed by their load in other weeks or by the "
        "register. A split must cut it by %(cut)s."
    ) % {"least": LEAST_CUSTOMERS, "cut": percent(WORTHWHILE, 0)}
    gain = _("The gain is the group's energy times the fall in its error, placed by register if possible.")
    decimals = [0, 0, 0, 1, 1, 1, 0, 0]
    return Table(
        columns,
        rows,
        _("The tested groups, by what a split would gain"),
        decimals,
        right=[7],
        note=f"{method} {gain}",
    )


def proposal_blocks(analysis: Analysis) -> list[ReportBlock]:
    if not analysis.figures["trials"]:
        too_few = _("No group has the %(least)s meters with a full year that a test of new groups needs.")
        return [Paragraph(too_few % {"least": LEAST_CUSTOMERS}, key=True)]
    proposals = ranked_proposals(analysis)
    blocks: list[ReportBlock] = [Paragraph(_conclusion(proposals), key=True), _ranking(analysis, proposals)]
    for proposal in proposals:
        blocks += _split(proposal.label, proposal.trial)
    return blocks

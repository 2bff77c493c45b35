"""The cycle report (Art. 16.2). Its parts 3 to 5 come from the build's analysis."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

import numpy as np
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clp.profiles.calc.years import expand
from clp.profiles.models import Build, Profile
from clp.sampling import queries
from clp.sampling.models import Outcome
from clp.sampling.reports import days, sheets, tables
from clp.sampling.reports.correction import correction_blocks
from clp.sampling.reports.sample import cover_facts, filing_blocks
from clp.system.models import Analysis
from clp.system.queries import analysis_sheets
from clp.system.report import impact_blocks, peak_blocks, proposal_blocks
from portal.casework.models import Version
from portal.reports.blocks import Bullets, Heading, PageBreak, Paragraph, Report, ReportBlock, Table
from portal.tables.write import Sheet
from portal.templatetags.portal import num, percent
from portal.text import msg

PANELS_A_FIGURE = 10
NO_SYSTEM_LOAD = msg("Parts 3 to 5 need the cycle's system load. Upload it and prepare the report again.")


def _figures(outcome: Outcome, profiles: Sequence[Profile]) -> Table:
    members, hours = outcome.build.member_frame().query("hours > 0"), outcome.build.hours
    eligible = members.groupby("group")["hours"].mean() / len(hours)
    rows = []
    for profile in profiles:
        kwh = expand(profile.values.kwh, hours)
        peak_kw = float(np.nanmax(kwh))
        counts = [profile.population, profile.customers, percent(eligible[profile.code])]
        load_factor = float(np.nanmean(kwh)) / peak_kw if peak_kw else None
        rows.append([outcome.names[profile.code], *counts, profile.annual_kwh, peak_kw, load_factor])
    columns = [_("Group"), _("Customers"), _("Meters"), _("Eligible days"), _("Mean year (kWh)")]
    columns += [_("Highest value (kW)"), _("Load factor")]
    note = _("The last three columns are those of the mean customer's typical days.")
    return Table(columns, rows, _("The profiles in figures"), [0, 0, 0, 0, 0, 2, 2], right=[3], note=note)


def _profiles(
    outcome: Outcome, profiles: Sequence[Profile], intro: str, *, normalised: bool
) -> Iterator[ReportBlock]:
    if not profiles:
        yield Paragraph(_("No group of this kind has readings in the cycle."))
        return
    yield Paragraph(intro)
    yield _figures(outcome, profiles)
    panels = [(outcome.names[p.code], days.season_lines(p, normalised=normalised)) for p in profiles]
    for first in range(0, len(panels), PANELS_A_FIGURE):
        yield days.DayPanels(
            _("Normalised load by season and day type")
            if normalised
            else _("Mean load by season and day type"),
            days.X,
            panels[first : first + PANELS_A_FIGURE],
            columns=2,
            same_scale=False,
            y_title=_("W for 1,000 kWh a year") if normalised else "kW",
            note=_("Hours are local. Shading is the confidence interval; a fully metered group has none."),
        )


def _profile_parts(outcome: Outcome, profiles: Sequence[Profile]) -> Iterator[ReportBlock]:
    yield PageBreak()
    yield Heading(_("Customers with interval meters (Art. 16.2.1)"))
    intro = _(
        "Each diagram is scaled to 1,000 kWh a year, so that groups of any size can be compared. The "
        "spreadsheet holds every month and day type."
    )
    yield from _profiles(outcome, [p for p in profiles if not p.group.is_clp], intro, normalised=True)
    yield PageBreak()
    yield Heading(_("Characteristic load profiles (Art. 16.2.2)"))
    intro = _(
        "Gaps of up to two hours were filled, and days with longer gaps left out. Each customer's days "
        "were averaged by month and day type, and the customers by the weights of their strata (Art. 7)."
    )
    yield from _profiles(outcome, [p for p in profiles if p.group.is_clp], intro, normalised=False)


def _analysis_parts(outcome: Outcome) -> Iterator[ReportBlock]:
    parts: list[tuple[str, Callable[[Analysis], list[ReportBlock]]]] = [
        (_("The groups and the system load (Art. 16.2.3)"), impact_blocks),
        (_("Shares of the system peaks (Art. 16.2.4)"), peak_blocks),
        (_("Proposed new groups (Art. 16.2.5)"), proposal_blocks),
    ]
    for title, blocks in parts:
        if outcome.analysis:
            yield PageBreak()
        yield Heading(title)
        yield from blocks(outcome.analysis) if outcome.analysis else [Paragraph(NO_SYSTEM_LOAD)]


def design_hours_note(outcome: Outcome) -> str:
    hours = ", ".join(
        f"{date_format(at, 'MONTH_DAY_FORMAT')} {at:%H:%M}"
        for at in map(datetime.fromisoformat, outcome.design_hours)
    )
    if outcome.analysis_id:
        wording = _("The monthly system peaks, highest first, were the hours from %(hours)s.")
    else:
        wording = _("There is no system load, so the peaks are those of all groups together: %(hours)s.")
    return wording % {"hours": hours}


def _measurement(outcome: Outcome) -> Iterator[ReportBlock]:
    yield Heading(_("Sample and precision"))
    yield tables.precision(outcome)
    yield Paragraph(design_hours_note(outcome), note=True)
    if outcome.plan and (made := list(queries.replacements_of(outcome.plan).reverse())):
        yield tables.replacements(outcome.plan, made)


def _conclusion(outcome: Outcome, profiles: Sequence[Profile]) -> str:
    return _(
        "The cycle gave %(profiles)s profiles from %(meters)s meters. Sampled groups that met their planned "
        "precision at the monthly peaks: %(met)s of %(sampled)s."
    ) % {
        "profiles": len(profiles),
        "meters": num(sum(profile.customers for profile in profiles)),
        "met": sum(bool(group.is_met) for group in outcome.groups),
        "sampled": sum(group.target is not None for group in outcome.groups),
    }


def _corrected(outcome: Outcome, version: Version | None) -> Build | None:
    if not version:
        return queries.corrected_build(outcome)
    return Build.objects.filter(pk=version.snapshot.get("corrects")).first()


def cycle_report(outcome: Outcome, version: Version | None = None) -> Report:
    """Without a `version` it is marked as a draft."""
    cycle, profiles = outcome.build.cycle, list(outcome.build.profiles.all())
    analysis = list(_analysis_parts(outcome))
    corrected = _corrected(outcome, version)
    correction = correction_blocks(outcome, corrected, version.note if version else "") if corrected else []
    return Report(
        _("Corrected cycle report") if corrected else _("Cycle report"),
        [
            *correction,
            Heading(_("Summary")),
            Paragraph(_conclusion(outcome, profiles), key=True),
            Bullets([block.text for block in analysis if isinstance(block, Paragraph) and block.key]),
            *filing_blocks(version),
            *_measurement(outcome),
            *_profile_parts(outcome, profiles),
            *analysis,
        ],
        subtitle=_("%(name)s: the completed measurement cycle, under Article 16.2 of the load profile rule")
        % {"name": cycle.name},
        facts=cover_facts(cycle, version),
        issuer=outcome.user.organisation or "",
    )


def cycle_sheets(outcome: Outcome) -> list[Sheet]:
    return [
        sheets.precision(outcome),
        *([sheets.replacements(outcome.plan)] if outcome.plan else []),
        *days.day_sheets(list(outcome.build.profiles.all())),
        *(analysis_sheets(outcome.analysis, hourly=False) if outcome.analysis else []),
    ]

"""The cycle report (Art. 16.2). Its parts 3 to 5 come from the build's analysis."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clp.profiles.calc.years import expand
from clp.profiles.models import Build, Profile
from clp.sampling import queries
from clp.sampling.models import Outcome
from clp.sampling.reports import days, recommendations, sheets, tables
from clp.sampling.reports.correction import correction_blocks
from clp.sampling.reports.filing import checks_sentence, cover_facts, filing_blocks, page_mark, signatures
from clp.sampling.reports.readings import ReadingsAccount
from clp.system.models import Analysis
from clp.system.queries import analysis_sheets
from clp.system.report import impact_blocks, peak_blocks, proposal_blocks
from portal.casework.models import Version
from portal.reports.blocks import Bullets, Heading, Paragraph, Report, ReportBlock, Table
from portal.tables.write import Sheet
from portal.text import msg

NO_SYSTEM_LOAD = msg("Parts 3 to 5 need the cycle's system load. Upload it and prepare the report again.")


def _figures(outcome: Outcome, profiles: Sequence[Profile]) -> Table:
    rows = []
    for profile in profiles:
        kwh = expand(profile.values.kwh, outcome.build.hours)
        peak_kw = float(np.nanmax(kwh))
        load_factor = float(np.nanmean(kwh)) / peak_kw if peak_kw else None
        name = outcome.names[profile.code]
        rows.append([name, profile.population, profile.customers, profile.annual_kwh, peak_kw, load_factor])
    columns = [_("Group"), _("Customers"), _("Meters"), _("Mean year (kWh)")]
    columns += [_("Highest value (kW)"), _("Load factor")]
    note = _("The last three columns are those of the mean customer's typical days.")
    return Table(columns, rows, _("The profiles in figures"), [0, 0, 0, 0, 2, 2], note=note)


def _profiles(
    outcome: Outcome, profiles: Sequence[Profile], intro: str, *, normalised: bool
) -> Iterator[ReportBlock]:
    if not profiles:
        yield Paragraph(_("No group of this kind has readings in the cycle."))
        return
    clock = msg(
        "The charts show each season's typical days, in %(zone)s. Shading is the confidence interval, which "
        "a fully metered group does not have.",
        zone=outcome.build.cycle.zone,
    )
    yield Paragraph(f"{intro} {clock}")
    yield _figures(outcome, profiles)
    for profile in profiles:
        yield days.profile_chart(outcome.names[profile.code], profile, normalised=normalised)


def _profile_parts(outcome: Outcome, profiles: Sequence[Profile]) -> Iterator[ReportBlock]:
    yield Heading(_("Customers with interval meters (Art. 16.2.1)"))
    intro = _(
        "Each diagram is scaled to 1,000 kWh a year, so that groups of any size can be compared. The "
        "spreadsheet holds every month and day type."
    )
    yield from _profiles(outcome, [p for p in profiles if not p.group.is_clp], intro, normalised=True)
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
        yield Heading(title)
        yield from blocks(outcome.analysis) if outcome.analysis else [Paragraph(NO_SYSTEM_LOAD)]


def design_hours_note(outcome: Outcome) -> str:
    starts = map(datetime.fromisoformat, outcome.design_hours)
    hours = ", ".join(f"{date_format(start, 'MONTH_DAY_FORMAT')} {start:%H:%M}" for start in starts)
    if outcome.analysis_id:
        wording = _("The monthly system peaks, highest first, were the hours from %(hours)s.")
    else:
        wording = _("There is no system load, so the peaks are those of all groups together: %(hours)s.")
    return wording % {"hours": hours}


def _measurement(outcome: Outcome) -> Iterator[ReportBlock]:
    if not outcome.groups:
        return
    yield Heading(_("Sample and precision"))
    yield Paragraph(design_hours_note(outcome))
    yield tables.precision(outcome)
    if outcome.plan and (replacements := list(queries.replacements_of(outcome.plan).reverse())):
        yield tables.replacements(outcome.plan, replacements)


def _recommendation(
    outcome: Outcome, profiles: Sequence[Profile], conclusions: list[Any], version: Version | None
) -> Iterator[ReportBlock]:
    """`conclusions` are those of the report's later parts."""
    reasons = [*recommendations.reasons_for_cycle(outcome, profiles), *conclusions]
    if version:
        reasons.append(checks_sentence(version))
    yield Heading(_("Recommendation"))
    yield Paragraph(recommendations.of_cycle(outcome, profiles), key=True)
    yield Bullets(reasons)
    yield from filing_blocks(version)
    yield signatures(outcome.user.organisation)


def _corrected(outcome: Outcome, version: Version | None) -> Build | None:
    if not version:
        return queries.corrected_build(outcome)
    return Build.objects.filter(pk=version.snapshot.get("corrects")).first()


def cycle_report(outcome: Outcome, version: Version | None = None) -> Report:
    """Without a saved `version` it is marked as a preview."""
    cycle = outcome.build.cycle
    profiles = list(outcome.build.profiles.all())
    analysis = list(_analysis_parts(outcome))
    readings = ReadingsAccount(outcome)
    conclusions = [block.text for block in analysis if isinstance(block, Paragraph) and block.key]
    title = _("Cycle report")
    correction: list[ReportBlock] = []
    if corrected := _corrected(outcome, version):
        title = _("Corrected cycle report")
        correction += correction_blocks(outcome, corrected, version.note if version else "")
    return Report(
        title,
        [
            *_recommendation(outcome, profiles, [*conclusions, readings.sentence()], version),
            *correction,
            *_profile_parts(outcome, profiles),
            *analysis,
            *_measurement(outcome),
            *readings.blocks(),
        ],
        subtitle=_("%(name)s: the completed measurement cycle, under Article 16.2 of the load profile rule")
        % {"name": cycle.name},
        facts=cover_facts(cycle, version),
        issuer=outcome.user.organisation or "",
        mark=page_mark(version),
    )


def cycle_sheets(outcome: Outcome) -> list[Sheet]:
    workbook = [sheets.precision(outcome)]
    if outcome.plan:
        workbook.append(sheets.replacements(outcome.plan))
    workbook += days.day_sheets(list(outcome.build.profiles.all()))
    if outcome.analysis:
        workbook += analysis_sheets(outcome.analysis, hourly=False)
    return [*workbook, ReadingsAccount(outcome).edits_sheet()]


# Names of 0.1.0
PANELS_A_FIGURE = 10

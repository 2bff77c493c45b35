"""The cycle report (Art. 16.2). Its parts 3 to 5 come from the build's analysis."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

import numpy as np
from django.utils.translation import gettext as _

from clp.profiles.calc import tables as profile_tables
from clp.profiles.calc.tables import Shown
from clp.profiles.calc.years import SEASONS, expand
from clp.profiles.models import Profile
from clp.sampling import queries
from clp.sampling.models import Outcome
from clp.sampling.reports import sheets, tables
from clp.sampling.reports.sample import cover_facts, filing_blocks
from clp.system.models import Analysis
from clp.system.queries import analysis_sheets
from clp.system.report import impact_blocks, peak_blocks, proposal_blocks
from portal.calendar.calc import DAY_TYPE_LABELS
from portal.casework.models import Version
from portal.reports.blocks import Block, Heading, Paragraph, Report, Table
from portal.reports.charts import Series, SmallMultiples
from portal.tables.write import Sheet
from portal.templatetags.portal import num, percent
from portal.text import msg

GROUPS_A_FIGURE = 5
PANELS_A_FIGURE = 18
NO_SYSTEM_LOAD = msg("Parts 3 to 5 need the cycle's system load. Upload it and prepare the report again.")


def _shown(profile: Profile) -> Shown:
    build = profile.build
    return Shown(
        profile.code, profile.values, build.hours, build.hours, build.parameters["winter_first_month"]
    )


def _seasons(profile: Profile, day_type: int, *, normalised: bool) -> list[Series]:
    shown = _shown(profile)
    scale = 1000 * shown.normal_factor if normalised else 1
    kwh, margin = (scale * shown.seasons(v)[:, day_type] for v in (shown.values.kwh, shown.values.margin_kwh))
    names = {"winter": _("Winter"), "spring": _("Spring"), "summer": _("Summer"), "autumn": _("Autumn")}
    return [
        Series(names[season], mean, np.maximum(mean - error, 0), mean + error)
        for season, mean, error in zip(SEASONS, kwh, margin, strict=True)
    ]


def _figures(outcome: Outcome, profiles: Sequence[Profile], caption: str) -> Table:
    members, hours = outcome.build.member_frame(), outcome.build.hours
    rows = []
    for profile in profiles:
        kwh, own = expand(profile.values.kwh, hours), members[members["group"] == profile.code]
        own, peak_kw = own[own["hours"] > 0], float(np.nanmax(kwh))
        rows.append(
            [
                outcome.names[profile.code],
                profile.population,
                profile.customers,
                percent(own["hours"].mean() / len(hours)),
                profile.annual_kwh,
                peak_kw,
                float(np.nanmean(kwh)) / peak_kw if peak_kw else None,
            ]
        )
    columns = [_("Group"), _("Customers"), _("Meters"), _("Eligible days"), _("Mean year (kWh)")]
    columns += [_("Highest value (kW)"), _("Load factor")]
    note = _("The last three columns are those of the mean customer's typical days.")
    return Table(columns, rows, caption, decimals=[0, 0, 0, 0, 0, 2, 2], right=[3], note=note)


def _band_note() -> str:
    return _("Shading is the confidence interval. Hours are local.")


def _interval_metered(outcome: Outcome, profiles: Sequence[Profile]) -> Iterator[Block]:
    yield Heading(_("Part 1: customers with interval meters (Art. 16.2.1)"))
    if not profiles:
        yield Paragraph(_("No group of this kind has readings in the cycle."))
        return
    yield Paragraph(
        _(
            "Each diagram is scaled to 1,000 kWh a year, so that groups of any size can be compared. The "
            "spreadsheet holds every month and day type."
        )
    )
    yield _figures(outcome, profiles, _("Groups with interval meters"))
    for first in range(0, len(profiles), PANELS_A_FIGURE):
        panels = [
            (outcome.names[profile.code], _seasons(profile, 0, normalised=True))
            for profile in profiles[first : first + PANELS_A_FIGURE]
        ]
        title, unit = _("Normalised working days by season"), _("W for 1,000 kWh a year")
        yield SmallMultiples(
            title, range(24), panels, same_scale=False, x_title=_("Hour"), y_title=unit, note=_band_note()
        )


def _characteristic(outcome: Outcome, profiles: Sequence[Profile]) -> Iterator[Block]:
    yield Heading(_("Part 2: characteristic load profiles (Art. 16.2.2)"))
    if not profiles:
        yield Paragraph(_("No group of this kind has readings in the cycle."))
        return
    yield Paragraph(
        _(
            "Gaps of up to two hours were filled, and days with longer gaps left out. Each customer's days "
            "were averaged by month and day type, and the customers by the weights of their strata (Art. 7)."
        )
    )
    yield _figures(outcome, profiles, _("Groups with characteristic profiles"))
    for first in range(0, len(profiles), GROUPS_A_FIGURE):
        panels = [
            (f"{outcome.names[profile.code]}\n{label}", _seasons(profile, day_type, normalised=False))
            for profile in profiles[first : first + GROUPS_A_FIGURE]
            for day_type, label in enumerate(DAY_TYPE_LABELS.values())
        ]
        title = _("The mean customer's load by season and day type")
        yield SmallMultiples(
            title, range(24), panels, same_scale=False, x_title=_("Hour"), y_title="kW", note=_band_note()
        )


def design_hours_note(outcome: Outcome) -> str:
    hours = ", ".join(f"{datetime.fromisoformat(hour):%d.%m. %H:00}" for hour in outcome.design_hours)
    if outcome.analysis_id:
        return _("The monthly system peaks, highest first, were the hours from %(hours)s.") % {"hours": hours}
    return _("There is no system load, so the peaks are those of all groups together: %(hours)s.") % {
        "hours": hours
    }


def _measurement(outcome: Outcome) -> Iterator[Block]:
    yield Heading(_("Sample and precision"))
    yield tables.precision(outcome)
    yield Paragraph(design_hours_note(outcome), note=True)
    if outcome.plan and (made := list(queries.replacements_of(outcome.plan).reverse())):
        yield tables.replacements(outcome.plan, made)


def _analysis(outcome: Outcome) -> Iterator[Block]:
    parts: list[tuple[str, Callable[[Analysis], list[Block]]]] = [
        (_("Part 3: the groups and the system load (Art. 16.2.3)"), impact_blocks),
        (_("Part 4: shares of the system peaks (Art. 16.2.4)"), peak_blocks),
        (_("Part 5: proposed new groups (Art. 16.2.5)"), proposal_blocks),
    ]
    for title, blocks in parts:
        yield Heading(title)
        yield from blocks(outcome.analysis) if outcome.analysis else [Paragraph(NO_SYSTEM_LOAD)]


def conclusion(outcome: Outcome, profiles: Sequence[Profile]) -> str:
    return _(
        "The cycle gave %(profiles)s profiles from %(meters)s meters. Sampled groups that met their planned "
        "precision at the monthly peaks: %(met)s of %(sampled)s."
    ) % {
        "profiles": len(profiles),
        "meters": num(sum(profile.customers for profile in profiles)),
        "met": sum(bool(group.is_met) for group in outcome.groups),
        "sampled": sum(group.target is not None for group in outcome.groups),
    }


def cycle_report(outcome: Outcome, version: Version | None = None) -> Report:
    """Without a `version` it is marked as a draft."""
    cycle, profiles = outcome.build.cycle, list(outcome.build.profiles.all())
    return Report(
        _("Cycle report"),
        [
            Heading(_("Summary")),
            Paragraph(conclusion(outcome, profiles), key=True),
            *filing_blocks(version),
            *_measurement(outcome),
            *_interval_metered(outcome, [profile for profile in profiles if not profile.group.is_clp]),
            *_characteristic(outcome, [profile for profile in profiles if profile.group.is_clp]),
            *_analysis(outcome),
        ],
        subtitle=_("%(name)s: the completed measurement cycle, under Article 16.2 of the load profile rule")
        % {"name": cycle.name},
        facts=cover_facts(cycle, version),
        issuer=outcome.user.organisation or "",
    )


def cycle_sheets(outcome: Outcome) -> list[Sheet]:
    shown = [_shown(profile) for profile in outcome.build.profiles.all()]
    changes = [sheets.replacements(outcome.plan)] if outcome.plan else []
    return [
        sheets.precision(outcome),
        *changes,
        *(profile_tables.sheet(name, shown) for name in ("typical-days", "seasons")),
        *(analysis_sheets(outcome.analysis, hourly=False) if outcome.analysis else []),
    ]

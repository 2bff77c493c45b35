"""The shares of the system peaks (Art. 16.2.4), as blocks for the page and the report."""

from typing import Any

from django.utils.formats import date_format
from django.utils.translation import gettext as _

from clp.system.calc.impact import LEVELS
from clp.system.models import Analysis
from clp.system.queries.sheets import peak_starts
from portal.reports.blocks import Paragraph, ReportBlock, Table
from portal.templatetags.portal import percent


def _shares(
    caption: str, first_heading: str, rows: list[tuple[Any, dict[str, Any]]], note: str = ""
) -> Table:
    columns = [
        first_heading,
        _("Energy, MWh"),
        _("Share of energy, %"),
        _("At the peaks, kW"),
        _("Share of peaks, %"),
        _("Load factor"),
        _("Coincidence factor"),
    ]
    cells = [
        [
            name,
            row["energy_kwh"] / 1000,
            100 * row["energy_share"],
            row["at_peaks_kw"],
            100 * row["peak_share"],
            row["load_factor"],
            row["coincidence_factor"],
        ]
        for name, row in rows
    ]
    return Table(columns, cells, caption, [0, 0, 1, 0, 1, 2, 2], total=True, note=note)


def peak_blocks(analysis: Analysis) -> list[ReportBlock]:
    """A summary, the five peaks, and the shares by voltage level and by group."""
    figures = analysis.figures
    impact = analysis.impact
    total = [(_("Total"), figures["total"])]
    largest = max(figures["groups"], key=lambda group: group["peak_share"])
    summary = _(
        "The largest share of the peaks, %(peaks)s, falls to “%(group)s”, with %(energy)s of the energy."
    ) % {
        "group": analysis.label(largest["code"]),
        "peaks": percent(largest["peak_share"]),
        "energy": percent(largest["energy_share"]),
    }
    peaks = [
        [
            date_format(start.to_pydatetime(), "DATETIME_FORMAT"),
            impact.quarter_kw[quarter],
            *(kwh[quarter // 4] for kwh in (impact.system_kwh, impact.total_kwh, impact.residual_kwh)),
        ]
        for start, quarter in zip(peak_starts(analysis), figures["peaks"], strict=True)
    ]
    groups = [
        (analysis.label(row["code"]) + ("" if row["meters"] else " *"), row) for row in figures["groups"]
    ]
    has_borrowed_shape = any(not row["meters"] for row in figures["groups"])
    return [
        Paragraph(summary, key=True),
        Table(
            [_("From"), _("Peak, kW"), _("Mean of that hour, kW"), _("Groups, kW"), _("Residual, kW")],
            peaks,
            _("Highest peaks, on different days"),
            0,
        ),
        _shares(
            _("By voltage level"),
            _("Level"),
            [(LEVELS[row["code"]], row) for row in figures["levels"]] + total,
            _(
                "Shares leave out the residual. The load factor is mean load over own peak. The coincidence "
                "factor is load at the system peaks over own peak."
            ),
        ),
        _shares(
            _("By group"),
            _("Group"),
            groups + total,
            _("* No profile of its own.") if has_borrowed_shape else "",
        ),
    ]

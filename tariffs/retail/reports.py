"""An application on paper. The public form leaves out the groups that are too small."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from portal.calculations.calc import Result
from portal.reports.blocks import Facts, Findings, Heading, Paragraph, ReportBlock, Table, Trace, shown
from portal.templatetags.portal import num, percent
from tariffs.retail.calc.costs import POOLS
from tariffs.retail.calc.schedules import Dated, read_tariffs
from tariffs.retail.models import Impact
from tariffs.retail.queries.applications import cost_rows
from tariffs.retail.queries.lists import type_rows
from tariffs.retail.shown import describe_periods, shown_tariff


def tariff_blocks(tariffs: Sequence[Dated]) -> list[ReportBlock]:
    blocks: list[ReportBlock] = [Heading(_("Retail tariffs"))]
    for dated in tariffs:
        item = shown_tariff(dated)
        values = {"day": shown(dated.valid_from), "vat": shown(dated.tariff.vat_pct)}
        rows = [(f"{label} {when}", price) for label, when, price in item["lines"]]
        note = [
            _("From %(day)s, before %(vat)s%% VAT.") % values,
            *map(capfirst, describe_periods(dated.tariff)),
        ]
        blocks.append(
            Table(
                [_("Item"), _("Price")],
                rows,
                caption=f"{_('Tariff group')} {item['label']}",
                right=[1],
                note=" ".join(note),
            )
        )
    return blocks


def application_blocks(snapshot: Mapping[str, Any], *, public: bool) -> list[ReportBlock]:
    result = Result.from_json(snapshot["result"])
    costs = cost_rows(snapshot, public=public)
    revenue = {
        _("Allowed revenue, €"): num(snapshot["inputs"]["allowed_revenue_eur"]),
        _("Forecast revenue, €"): num(result.results["revenue_eur"]),
    }
    blocks = [
        *tariff_blocks(read_tariffs(snapshot["inputs"]["tariffs"])),
        Heading(_("Revenue")),
        Facts(revenue.items()),
    ]
    if types := type_rows(Impact.objects.get(pk=snapshot["impact"])):
        columns = [
            _("Yearly bill, with VAT"),
            _("kWh a year"),
            f"{_('Old')}, €",
            f"{_('New')}, €",
            _("Change"),
        ]
        rows = [[r["name"], r["annual_kwh"], r["old_eur"], r["new_eur"], percent(r["change"])] for r in types]
        blocks += [Heading(_("Type consumers")), Table(columns, rows, decimals=0, right=[4])]
    if costs:
        note = ""
        if len(costs) < len(cost_rows(snapshot)):
            note = _("Some groups are left out to protect their few customers.")
        columns = [_("Tariff group"), *map(str, POOLS.values()), _("Total")]
        rows = [[r["label"], *(eur / 1000 for eur in (*r["pools"], r["cost_eur"]))] for r in costs]
        blocks += [Heading(_("Cost of service")), Table(columns, rows, _("Thousands of euros"), 0, note=note)]
        columns = [_("Tariff group"), _("Costs covered"), _("First yearly step")]
        rows = [[r["label"], percent(r["covered"]), percent(r["steps"][0])] for r in costs]
        caption = _("Path to no cross-subsidy, in %(years)s years") % {"years": snapshot["path_years"]}
        blocks.append(Table(columns, rows, caption, right=[1, 2]))
    if snapshot["block_reasons"]:
        blocks += [Heading(_("Reasons for blocks")), Paragraph(snapshot["block_reasons"])]
    if not public:
        blocks += [Heading(_("Automatic checks")), Findings(result.findings)]
        blocks += [Heading(_("How it was worked out")), Trace(result.trace)]
    return blocks

"""The loss cases' parts of PDFs."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.utils.translation import gettext as _

from losses.calc.normative import History, rounded_pct
from losses.models import Approval
from losses.panels import balance_lines
from losses.queries.balances import Filed
from portal.calculations.calc import Result
from portal.casework.models import Version
from portal.charts import BarChart, Series
from portal.known_names import voltage_name
from portal.reports.blocks import Findings, Heading, Paragraph, Report, ReportBlock, Table, Trace, shown


def approval_facts(approval: Approval) -> list[tuple[Any, Any]]:
    """What an approval sets, as labels and values for its page and its decision."""
    return [
        (_("Level, % of the energy received"), shown(approval.total_pct, 2)),
        *(
            (_("Of which at %(level)s, %%") % {"level": voltage_name(name)}, shown(pct, 2))
            for name, pct in approval.levels
        ),
        *(
            (_("Level from %(year)s, %%") % {"year": year}, shown(approval.pct_in(int(year)), 2))
            for year in sorted(approval.later_pct)
        ),
        (_("Years"), approval.years),
        (_("Basis"), approval.get_basis_display()),
        (_("The company may keep a saving"), shown(approval.keeps_saving)),
    ]


def balance_blocks(filed: Filed) -> list[ReportBlock]:
    columns = ["MWh", *(voltage_name(level.name) for level in filed.balance.levels), _("Total")]
    rows = [[line["label"], *line["values"]] for line in balance_lines(filed)]
    shares = [*(row["technological_pct"] for row in filed.rows()), filed.loss_pct]
    rows.append([_("Loss with own use, %"), *(shown(share, 2) for share in shares)])
    return [Heading(_("What was filed")), Table(columns, rows, decimals=0, total=True)]


def periods_table(balances: Sequence[Filed]) -> Table:
    columns = [_("Period"), _("Received, MWh"), _("Loss with own use, MWh"), _("Loss with own use, %")]
    rows = [
        [
            str(item.period),
            item.totals["received_kwh"] / 1000,
            item.totals["technological_kwh"] / 1000,
            item.loss_pct,
        ]
        for item in balances
    ]
    return Table(columns, rows, decimals=[None, 0, 0, 2])


def working_blocks(inputs: Mapping[str, Any], result: Result) -> list[ReportBlock]:
    """How a level follows from the history, in words, a table, a trace and a chart."""
    history = History.parse(inputs)
    level_pct = result.results.get("normative_pct")
    years = range(min(history.actual_loss_pct), history.last_year + 1)
    series = [
        Series(_("Actual loss"), [history.actual_loss_pct.get(year) for year in years]),
        Series(_("Calculated level"), [level_pct if year >= history.first_year else None for year in years]),
    ]
    losses = sorted(history.actual_loss_pct.items())
    return [
        Heading(_("How the level is worked out")),
        Paragraph(
            _(
                "The three years before the test year give an average loss and a trend. "
                "The average, lowered by the trend, is the expected loss. "
                "The level is the lower of that and the test year's loss."
            )
        ),
        Table(
            [_("Year"), *(str(year) for year, _loss in losses)],
            [[_("Actual loss, %"), *(loss for _year, loss in losses)]],
            decimals=2,
        ),
        *(Paragraph(finding.message) for finding in result.findings),
        Trace(result.trace),
        BarChart(
            _("Actual losses and the calculated level"),
            years,
            series,
            True,
            y_title=_("% of the energy received"),
        ),
    ]


def application_report(version: Version) -> Report:
    case = version.case
    result = Result.from_json(version.snapshot["result"])
    history = History.parse(version.snapshot["inputs"])
    level_pct = result.results.get("normative_pct")
    asked = _("The trend gives no level, so ERO is asked to set one for %(first)s to %(last)s.")
    if level_pct is not None:
        asked = _("The company applies for a level of %(level)s%% for %(first)s to %(last)s.")
    values = {
        "level": shown(rounded_pct(level_pct or 0), 2),
        "first": history.first_year,
        "last": history.last_year,
    }
    blocks: list[ReportBlock] = [
        Paragraph(asked % values, key=True),
        Paragraph(version.note),
        *working_blocks(version.snapshot["inputs"], result),
        Heading(_("Automatic checks")),
        Findings(version.findings),
    ]
    facts = [(_("Case"), case.reference), (_("Version"), version.number), (_("Submitted"), version.day)]
    return Report(case.title, blocks, facts=facts, issuer=case.organisation.name, cover=False)

"""The pages' charts."""

from django.utils.translation import gettext as _

from clp.sampling.calc.balance import Share
from clp.sampling.calc.plan import GroupPlan
from clp.sampling.models import Outcome
from clp.sampling.reports.tables import criterion_label, value_label
from portal.charts import BarChart, Series


def _bars(name: str, shares: list[float | None]) -> Series:
    return Series(name, [None if share is None else round(100 * share, 1) for share in shares])


def _label(share: Share) -> str:
    if share.criterion == "annual_kwh":
        # Its unit says what it is.
        return value_label(share.value)
    return f"{criterion_label(share.criterion)}: {value_label(share.value)}"


def comparison_chart(group: GroupPlan) -> BarChart:
    # A value that every customer has says nothing about the sample.
    shares = [share for share in group.shares if share.population_share < 1] or group.shares
    labels = [_label(share) for share in shares]
    bars = [
        _bars(_("Share of customers"), [share.population_share for share in shares]),
        _bars(_("Share of sample"), [share.sample_share for share in shares]),
    ]
    note = _("Each meter counts by its weight.")
    return BarChart(_("Sample against population"), labels, bars, y_title="%", note=note)


def precision_chart(outcome: Outcome) -> BarChart:
    groups = outcome.groups
    labels = [str(outcome.names[group.group]) for group in groups]
    bars = [
        _bars(_("Target"), [group.target_pct and group.target_pct / 100 for group in groups]),
        _bars(_("At the monthly peaks"), [group.at_design_hours for group in groups]),
        _bars(_("Typical days, median"), [group.typical for group in groups]),
    ]
    return BarChart(_("Precision by group"), labels, bars, y_title="± %", note=_("Lower is better."))

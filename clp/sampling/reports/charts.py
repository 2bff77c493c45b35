"""The pages' charts."""

import plotly.graph_objects as go
from django.utils.translation import gettext as _

from clp.sampling.calc.plan import GroupPlan
from clp.sampling.models import Outcome
from clp.sampling.reports.tables import criterion_label, value_label
from portal.charts import Chart, figure


def _bars(name: str, labels: list[str], shares: list[float | None]) -> go.Bar:
    return go.Bar(
        name=name, x=labels, y=[None if share is None else round(100 * share, 1) for share in shares]
    )


def comparison_chart(group: GroupPlan) -> Chart:
    shares = [share for share in group.shares if share.population_share < 1] or group.shares
    labels = [
        value_label(s.value)
        if s.criterion == "annual_kwh"
        else f"{criterion_label(s.criterion)}: {value_label(s.value)}"
        for s in shares
    ]
    bars = [
        _bars(_("Share of customers"), labels, [share.population_share for share in shares]),
        _bars(_("Share of sample"), labels, [share.sample_share for share in shares]),
    ]
    note = _("Each meter counts by its weight.")
    return Chart(_("Sample against population"), figure(*bars, y_title="%"), note)


def precision_chart(outcome: Outcome) -> Chart:
    groups = outcome.groups
    labels = [str(outcome.names[group.group]) for group in groups]
    bars = [
        _bars(_("Target"), labels, [group.target_pct and group.target_pct / 100 for group in groups]),
        _bars(_("At the monthly peaks"), labels, [group.at_design_hours for group in groups]),
        _bars(_("Typical days, median"), labels, [group.typical for group in groups]),
    ]
    return Chart(_("Precision by group"), figure(*bars, y_title="± %"), _("Lower is better."))

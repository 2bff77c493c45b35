"""Whether a filed balance adds up, in itself and with the quarters of its year."""

from collections.abc import Iterator, Mapping
from math import fsum

from losses.calc.actual import FLOWS, EnergyBalance
from losses.calc.periods import Period, quarters_of
from portal.calculations.calc import Finding
from portal.numbers import number_text
from portal.text import msg

LABELS = {
    "received_kwh": msg("Received from outside"),
    "passed_down_kwh": msg("Passed to the level below"),
    "sent_kwh": msg("Sent out, with own use"),
    "own_use_kwh": msg("Own use of substations"),
    "loss_kwh": msg("Loss in your own books"),
    "lines_kwh": msg("Lines"),
    "transformers_kwh": msg("Transformers"),
    "converters_kwh": msg("Converters"),
    "metering_error_kwh": msg("Metering error"),
}
# Each figure may have been rounded to a whole kWh.
ROUNDING_KWH = 2.5


def _slack_kwh(figure_kwh: float, tolerance_pct: float) -> float:
    """How far a figure may be out before that is a finding."""
    return max(ROUNDING_KWH, abs(figure_kwh) * tolerance_pct / 100)


def level_findings(
    balance: EnergyBalance, results: Mapping[str, float], tolerance_pct: float
) -> Iterator[Finding]:
    """Check each level's stated loss and components against its flows. `results` are from `actual_losses`."""
    for level in balance.levels:
        loss_kwh = results[f"loss_kwh.{level.name}"]
        slack_kwh = _slack_kwh(loss_kwh, tolerance_pct)
        if level.loss_kwh is not None and abs(level.loss_kwh - loss_kwh) > slack_kwh:
            message = msg(
                "At %(level)s the stated loss is %(stated)s kWh, but the flows leave %(loss)s kWh.",
                level=level.name,
                stated=number_text(level.loss_kwh),
                loss=number_text(loss_kwh),
            )
            yield Finding("loss-differs", "error", message)
        if (commercial_kwh := results.get(f"commercial_kwh.{level.name}", 0)) < -slack_kwh:
            message = msg(
                "At %(level)s the components exceed the whole loss by %(excess)s kWh.",
                level=level.name,
                excess=number_text(-commercial_kwh),
            )
            yield Finding("components-exceed-loss", "warning", message)


def year_findings(
    year: int, filed: Mapping[Period, EnergyBalance], tolerance_pct: float
) -> Iterator[Finding]:
    """Check that a year's quarters add up to its own balance. `filed` must hold that year."""
    quarters = [filed[period] for period in quarters_of(year) if period in filed]
    missing = [str(period) for period in quarters_of(year) if period not in filed]
    if missing:
        message = msg("These quarters are not filed: %(quarters)s.", quarters=", ".join(missing))
        yield Finding("quarters-missing", "warning", message)
    year_levels = {level.name: level for level in filed[Period(year)].levels}
    quarter_levels = [level for quarter in quarters for level in quarter.levels]
    for name in dict.fromkeys([*year_levels, *(level.name for level in quarter_levels)]):
        if name not in year_levels:
            message = msg("%(level)s is in the quarters but not in the year.", level=name)
            yield Finding("quarters-differ", "warning", message)
            continue
        for flow in FLOWS:
            summed_kwh = fsum(getattr(level, flow) for level in quarter_levels if level.name == name)
            stated_kwh = getattr(year_levels[name], flow)
            # While quarters are missing, a sum below the year's figure proves nothing.
            gap_kwh = summed_kwh - stated_kwh if missing else abs(summed_kwh - stated_kwh)
            if gap_kwh > _slack_kwh(stated_kwh, tolerance_pct):
                message = msg(
                    "%(item)s at %(level)s: the quarters add up to %(quarters)s kWh, "
                    "but the year has %(year)s kWh.",
                    item=LABELS[flow],
                    level=name,
                    quarters=number_text(summed_kwh),
                    year=number_text(stated_kwh),
                )
                yield Finding("quarters-differ", "warning", message)

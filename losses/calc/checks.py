"""Whether a filed balance adds up, in itself and with the quarters of its year."""

from collections.abc import Iterator, Mapping
from math import fsum

from losses.calc.actual import FLOWS, Balance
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
    return max(ROUNDING_KWH, abs(figure_kwh) * tolerance_pct / 100)


def level_findings(balance: Balance, results: Mapping[str, float], tolerance_pct: float) -> Iterator[Finding]:
    for level in balance.levels:
        loss = results[f"loss_kwh.{level.name}"]
        slack = _slack_kwh(loss, tolerance_pct)
        if level.loss_kwh is not None and abs(level.loss_kwh - loss) > slack:
            message = msg(
                "At %(level)s the stated loss is %(stated)s kWh, but the flows leave %(loss)s kWh.",
                level=level.name,
                stated=number_text(level.loss_kwh),
                loss=number_text(loss),
            )
            yield Finding("loss-differs", "error", message)
        if (commercial := results.get(f"commercial_kwh.{level.name}", 0)) < -slack:
            message = msg(
                "At %(level)s the components exceed the whole loss by %(excess)s kWh.",
                level=level.name,
                excess=number_text(-commercial),
            )
            yield Finding("components-exceed-loss", "warning", message)


def year_findings(year: int, filed: Mapping[Period, Balance], tolerance_pct: float) -> Iterator[Finding]:
    """The quarters against the year. While some are missing, the others can still be too much."""
    quarters = [filed[period] for period in quarters_of(year) if period in filed]
    missing = [str(period) for period in quarters_of(year) if period not in filed]
    if missing:
        message = msg("These quarters are not filed: %(quarters)s.", quarters=", ".join(missing))
        yield Finding("quarters-missing", "warning", message)
    whole = {level.name: level for level in filed[Period(year)].levels}
    parts = [level for quarter in quarters for level in quarter.levels]
    for name in dict.fromkeys([*whole, *(level.name for level in parts)]):
        if name not in whole:
            message = msg("%(level)s is in the quarters but not in the year.", level=name)
            yield Finding("quarters-differ", "warning", message)
            continue
        for flow in FLOWS:
            summed = fsum(getattr(level, flow) for level in parts if level.name == name)
            stated = getattr(whole[name], flow)
            if (summed - stated if missing else abs(summed - stated)) > _slack_kwh(stated, tolerance_pct):
                message = msg(
                    "%(item)s at %(level)s: the quarters add up to %(quarters)s kWh, "
                    "but the year has %(year)s kWh.",
                    item=LABELS[flow],
                    level=name,
                    quarters=number_text(summed),
                    year=number_text(stated),
                )
                yield Finding("quarters-differ", "warning", message)

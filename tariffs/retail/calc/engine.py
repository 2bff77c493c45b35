"""The one pricing engine, for real meters and type consumers alike."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

import numpy as np

from portal.errors import InputError
from portal.text import Text, msg
from tariffs.consumers.calc.fuses import total_amperes
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.years import month_slices
from tariffs.retail.calc import labels
from tariffs.retail.calc.bills import MONTHS, YEARS, Bills, Line
from tariffs.retail.calc.loads import Load, Meters, Span
from tariffs.retail.calc.prosumers import ExportAccount
from tariffs.retail.calc.tariff import Demand, Export, PriceBlock, Tariff

Schedule = Sequence[tuple[date, Tariff]]


def price(tariff: Tariff | Schedule, load: Load) -> Bills:
    """Price up to twelve whole months. In a schedule, each tariff holds from its date until the next.

    A month in which prices change is billed in parts: fixed charges, block limits and demand charges
    are shared by days.
    """
    hours = load.hours
    if hours.first_day.day != 1 or hours.end_day.day != 1 or not 0 < hours.day_count <= 366:
        raise InputError(msg("A billing period is one to twelve whole months."))
    schedule = (
        [(hours.first_day, tariff)] if isinstance(tariff, Tariff) else sorted(tariff, key=lambda t: t[0])
    )
    if not schedule or schedule[0][0] > hours.first_day:
        raise InputError(msg("No tariff is in force on %(day)s.", day=hours.first_day))
    starts = [*np.searchsorted(hours.day, [(day - hours.first_day).days for day, _ in schedule]), len(hours)]
    in_force = [(*dated, a, b) for dated, a, b in zip(schedule, starts, starts[1:], strict=False) if a < b]
    account = ExportAccount(load.export) if isinstance(load, Meters) and load.export else None
    lines = []
    for since, prices, start, end in in_force:
        spans = [_span(load, month, start, end) for month in month_slices(hours)]
        since_shown = since if len(in_force) > 1 else None
        lines += [
            replace(x, vat_pct=prices.vat_pct, since=since_shown)
            for x in _lines(prices, load, spans, account)
        ]
    return Bills(lines, load.notes, account.credit_kwh if account else None)


def _span(load: Load, month: slice, start: int, end: int) -> Span | None:
    part, day = slice(max(month.start, start), min(month.stop, end)), load.hours.day
    if part.start >= part.stop:
        return None
    days, month_days = (day[s.stop - 1] - day[s.start] + 1 for s in (part, month))
    return Span(month, part, float(days / month_days))


def fixed_line(eur: Decimal, months: Floats) -> Line:
    return Line("fixed", ("fixed_eur",), msg("Fixed charge"), MONTHS, eur, months)


def energy_lines(blocks: Sequence[PriceBlock], periods: Sequence[str], kwh: Floats) -> Iterator[Line]:
    """`kwh` is [customer, block, period, month]."""
    limits = [block.up_to_kwh for block in blocks]
    for b, block in enumerate(blocks):
        for p, period in enumerate(periods):
            path, label = ("blocks", b, "eur_per_kwh", period), labels.energy(period, limits, b)
            yield Line("energy", path, label, "kWh", block.eur_per_kwh[period], kwh[:, b, p])


def _lines(
    tariff: Tariff, load: Load, spans: list[Span | None], account: ExportAccount | None
) -> Iterator[Line]:
    count, hours = len(load.fuse_a), load.hours
    months = np.tile([span.share if span else 0.0 for span in spans], (count, 1))

    def by_month(answers: list[Floats]) -> Floats:
        result = np.zeros((*answers[0].shape, len(spans)))
        result[..., [span is not None for span in spans]] = np.stack(answers, axis=-1)
        return result

    live = [span for span in spans if span]
    if tariff.fixed_eur:
        yield fixed_line(tariff.fixed_eur, months)
    yield from _fuse_lines(tariff, load.fuse_a, months)
    halves = tariff.period_grid().reshape(12, 3, 24, 2)[hours.month - 1, hours.day_type, hours.hour]
    weights = np.eye(len(tariff.periods))[halves]
    taken_kwh = [load.block_kwh(tariff, weights, span) for span in live]
    block_kwh = by_month(taken_kwh)
    # A gap shows in these sums, which spares a pass over all the readings.
    if np.isnan(block_kwh).any():
        raise InputError(msg("A bill needs a reading for every hour."))
    export_lines = []
    if account and tariff.export:
        settled = [
            account.settle(tariff, kwh, weights, span) for kwh, span in zip(taken_kwh, live, strict=True)
        ]
        block_kwh = by_month([month.block_kwh for month in settled])
        export_lines.append(_export_line(tariff.export, by_month([month.paid_kwh for month in settled])))
    yield from energy_lines(tariff.blocks, tariff.periods, block_kwh)
    for i, tier in enumerate(tariff.tiers):
        kwh = by_month([load.kwh_above(tier.above_kwh, span) for span in live])
        yield Line("tier", ("tiers", i, "eur_per_kwh"), labels.tier(tier), "kWh", tier.eur_per_kwh, kwh)
    for i, charge in enumerate(tariff.demand):
        yield from _demand_lines(i, charge, load, spans, months)
    if reactive := tariff.reactive:
        allowed = math.tan(math.acos(reactive.power_factor))
        kvarh = by_month([load.kvarh_above(allowed, span) for span in live])
        path = ("reactive", "eur_per_kvarh")
        yield Line("reactive", path, labels.reactive(reactive), "kvarh", reactive.eur_per_kvarh, kvarh)
    yield from export_lines


def _export_line(terms: Export, paid_kwh: Floats) -> Line:
    """The customer is paid, so the price is negative."""
    return Line(
        "export", ("export", "eur_per_kwh"), labels.export(terms), "kWh", -terms.eur_per_kwh, paid_kwh
    )


def _fuse_lines(tariff: Tariff, fuse_a: Floats, months: Floats) -> Iterator[Line]:
    if tariff.fuse_charges and np.isnan(fuse_a).any():
        raise InputError(msg("The tariff charges by fuse size, and this customer's is not known."))
    fuses = [charge.up_to_fuse for charge in tariff.fuse_charges]
    step = np.searchsorted([total_amperes(fuse) for fuse in fuses[:-1]], fuse_a)
    for i, charge in enumerate(tariff.fuse_charges):
        quantity = months * (step == i)[:, None]
        yield Line("fixed", ("fuse_charges", i, "eur"), labels.fuse(fuses, i), MONTHS, charge.eur, quantity)


def _demand_lines(
    i: int, charge: Demand, load: Load, spans: list[Span | None], months: Floats
) -> Iterator[Line]:
    """A yearly charge is on the whole period's peak, and a twelfth of it falls in each month."""
    yearly = charge.per == "year"
    parts = [slice(0, len(load.hours))] if yearly else [span and span.month for span in spans]
    limits = [band.up_to_kw for band in charge.bands]
    kw, above = np.zeros((len(months), len(parts))), np.zeros((len(limits) + 1, len(months), len(parts)))
    for m, part in enumerate(parts):
        if peak := part and load.peak(charge, part):
            kw[:, m] = peak.excess(charge.above_kw) if charge.above_kw else peak.mean()
            kw[:, m] -= peak.excess(charge.up_to_kw) if charge.up_to_kw else 0
            above[0, :, m] = 1
            for b, limit in enumerate(limits[:-1], 1):
                above[b, :, m] = peak.above(limit or 0)
    time = months / 12 if yearly else months
    if charge.eur_per_kw is not None:
        unit: Text | str = "kW" if charge.power == "active" else "kvar"
        path = ("demand", i, "eur_per_kw")
        yield Line("demand", path, labels.demand(charge), unit, charge.eur_per_kw, kw * time)
    for b, band in enumerate(charge.bands):
        label, quantity = labels.band(charge, b), (above[b] - above[b + 1]) * time
        yield Line(
            "demand", ("demand", i, "bands", b, "eur"), label, YEARS if yearly else MONTHS, band.eur, quantity
        )

"""The one pricing engine, for real meters and type consumers alike. See docs/methods/retail.md, "Pricing"."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from portal.calendar.calc import Hours
from portal.errors import InputError
from portal.text import msg
from tariffs.consumers.calc.fuses import total_amperes
from tariffs.consumers.calc.mixtures import Floats
from tariffs.consumers.calc.years import month_slices
from tariffs.retail.calc import labels
from tariffs.retail.calc.bills import MONTHS, YEARS, Bills, Line
from tariffs.retail.calc.loads import Load, Meters, MonthPart, Peak
from tariffs.retail.calc.prosumers import ExportAccount
from tariffs.retail.calc.tariff import Demand, Export, PriceBlock, Tariff

Schedule = Sequence[tuple[date, Tariff]]


class TariffInForce(NamedTuple):
    """A tariff of a schedule, with the hours in which it holds."""

    since: date
    tariff: Tariff
    hours: slice  # of the billing period


class MonthUse(NamedTuple):
    """What the customers used in a month, or in the part of it that one tariff covers."""

    block_kwh: Floats  # [customer, block, period]
    paid_kwh: Floats | None  # [customer]: export that is paid for
    tier_kwh: list[Floats]  # for each tier, [customer]
    peaks: list[Peak | None]  # for each demand charge; None for a yearly one
    excess_kvarh: Floats | None  # [customer]


def price(tariff: Tariff | Schedule, load: Load) -> Bills:
    """Price up to twelve whole months. In a schedule, each tariff holds from its date until the next.

    A month in which prices change is billed in parts: fixed charges, block limits and demand charges
    are shared by days.
    """
    hours = load.hours
    if hours.first_day.day != 1 or hours.end_day.day != 1 or not 0 < hours.day_count <= 366:
        raise InputError(msg("A billing period is one to twelve whole months."))
    schedule = [(hours.first_day, tariff)] if isinstance(tariff, Tariff) else tariff
    in_force = _tariffs_in_force(schedule, hours)
    account = None
    if isinstance(load, Meters) and load.export:
        account = ExportAccount(load.export)

    lines = []
    for held in in_force:
        parts = [_month_part(hours, month, held.hours) for month in month_slices(hours)]
        since = held.since if len(in_force) > 1 else None
        for line in _lines(held.tariff, load, parts, account):
            lines.append(replace(line, vat_pct=held.tariff.vat_pct, since=since))
    return Bills(lines, load.notes, account.credit_kwh if account else None)


def _tariffs_in_force(schedule: Schedule, hours: Hours) -> list[TariffInForce]:
    """The tariffs that hold for some hour of the period, in time order."""
    schedule = sorted(schedule, key=lambda dated: dated[0])
    if not schedule or schedule[0][0] > hours.first_day:
        raise InputError(msg("No tariff is in force on %(day)s.", day=hours.first_day))
    starts = np.searchsorted(hours.day, [(since - hours.first_day).days for since, _tariff in schedule])
    ends = [*starts[1:], len(hours)]
    return [
        TariffInForce(since, tariff, slice(start, end))
        for (since, tariff), start, end in zip(schedule, starts, ends, strict=True)
        if start < end
    ]


def _month_part(hours: Hours, month: slice, in_force: slice) -> MonthPart | None:
    part = slice(max(month.start, in_force.start), min(month.stop, in_force.stop))
    if part.start >= part.stop:
        return None

    def day_count(of: slice) -> int:
        return hours.day[of.stop - 1] - hours.day[of.start] + 1

    return MonthPart(month, part, float(day_count(part) / day_count(month)))


def fixed_line(eur: Decimal, months: Floats) -> Line:
    """`months` is [customer, month]: the share of each month that is charged."""
    return Line("fixed", ("fixed_eur",), msg("Fixed charge"), MONTHS, eur, months)


def energy_lines(blocks: Sequence[PriceBlock], periods: Sequence[str], kwh: Floats) -> Iterator[Line]:
    """A line for each block and period. `kwh` is [customer, block, period, month]."""
    limits = [block.up_to_kwh for block in blocks]
    for block_index, block in enumerate(blocks):
        for period_index, period in enumerate(periods):
            yield Line(
                "energy",
                ("blocks", block_index, "eur_per_kwh", period),
                labels.energy(period, limits, block_index),
                "kWh",
                block.eur_per_kwh[period],
                kwh[:, block_index, period_index],
            )


def _period_weights(tariff: Tariff, hours: Hours) -> Floats:
    """[hour, half, period]: 1 for the period that each half hour lies in."""
    by_half_hour = tariff.period_grid().reshape(12, 3, 24, 2)
    periods = by_half_hour[hours.month - 1, hours.day_type, hours.hour]
    return np.eye(len(tariff.periods)).take(periods, axis=0)


def _month_use(
    tariff: Tariff, load: Load, weights: Floats, part: MonthPart, account: ExportAccount | None
) -> MonthUse:
    """All questions about a month are asked together, while its readings are in the processor's cache."""
    block_kwh = load.block_kwh(tariff, weights, part)
    # A gap shows in these sums, which spares a pass over all the readings.
    if np.isnan(block_kwh).any():
        raise InputError(msg("A bill needs a reading for every hour."))
    paid_kwh = None
    if account and tariff.export:
        block_kwh, paid_kwh = account.settle(tariff, block_kwh, weights, part)

    tier_kwh = [load.kwh_above(tier.above_kwh, part) for tier in tariff.tiers]
    peaks = [load.peak(charge, part.month) if charge.per == "month" else None for charge in tariff.demand]
    excess_kvarh = None
    if tariff.reactive:
        free_kvarh_per_kwh = math.tan(math.acos(tariff.reactive.power_factor))
        excess_kvarh = load.kvarh_above(free_kvarh_per_kwh, part)
    return MonthUse(block_kwh, paid_kwh, tier_kwh, peaks, excess_kvarh)


def _by_month(answers: Sequence[Floats | None]) -> Floats:
    """The months' answers along a last axis, with zero for a month that has none."""
    nothing = np.zeros_like(next(answer for answer in answers if answer is not None))
    # The customers go next to the months, so that each line's quantities lie together in memory.
    stacked = np.empty((*nothing.shape[1:], len(nothing), len(answers)))
    by_customer = np.moveaxis(stacked, -2, 0)
    for month, answer in enumerate(answers):
        by_customer[..., month] = nothing if answer is None else answer
    return by_customer


def _lines(
    tariff: Tariff, load: Load, parts: list[MonthPart | None], account: ExportAccount | None
) -> Iterator[Line]:
    """One tariff's lines. `parts` has None for a month in which the tariff does not hold."""
    months = np.tile([part.share if part else 0.0 for part in parts], (len(load.fuse_a), 1))
    if tariff.fixed_eur:
        yield fixed_line(tariff.fixed_eur, months)
    yield from _fuse_lines(tariff, load.fuse_a, months)

    weights = _period_weights(tariff, load.hours)
    uses = [_month_use(tariff, load, weights, part, account) if part else None for part in parts]
    block_kwh = _by_month([use.block_kwh if use else None for use in uses])
    yield from energy_lines(tariff.blocks, tariff.periods, block_kwh)

    for index, tier in enumerate(tariff.tiers):
        kwh = _by_month([use.tier_kwh[index] if use else None for use in uses])
        yield Line("tier", ("tiers", index, "eur_per_kwh"), labels.tier(tier), "kWh", tier.eur_per_kwh, kwh)

    for index, charge in enumerate(tariff.demand):
        if charge.per == "year":
            # It is on the whole period's peak, and a twelfth of it falls in each month.
            peak = load.peak(charge, slice(0, len(load.hours)))
            yield from _demand_lines(index, charge, [peak], months / 12)
        else:
            monthly_peaks = [use.peaks[index] if use else None for use in uses]
            yield from _demand_lines(index, charge, monthly_peaks, months)

    if reactive := tariff.reactive:
        kvarh = _by_month([use.excess_kvarh if use else None for use in uses])
        path = ("reactive", "eur_per_kvarh")
        yield Line("reactive", path, labels.reactive(reactive), "kvarh", reactive.eur_per_kvarh, kvarh)
    if account and tariff.export:
        paid_kwh = _by_month([use.paid_kwh if use else None for use in uses])
        yield _export_line(tariff.export, paid_kwh)


def _export_line(terms: Export, paid_kwh: Floats) -> Line:
    """The customer is paid, so the price is negative."""
    path = ("export", "eur_per_kwh")
    return Line("export", path, labels.export(terms), "kWh", -terms.eur_per_kwh, paid_kwh)


def _fuse_lines(tariff: Tariff, fuse_a: Floats, months: Floats) -> Iterator[Line]:
    if tariff.fuse_charges and np.isnan(fuse_a).any():
        raise InputError(msg("The tariff charges by fuse size, and this customer's is not known."))
    fuses = [charge.up_to_fuse for charge in tariff.fuse_charges]
    step_of_customer = np.searchsorted([total_amperes(fuse) for fuse in fuses[:-1]], fuse_a)
    for step, charge in enumerate(tariff.fuse_charges):
        quantity = months * (step_of_customer == step)[:, None]
        path = ("fuse_charges", step, "eur")
        yield Line("fixed", path, labels.fuse(fuses, step), MONTHS, charge.eur, quantity)


def _charged_kw(charge: Demand, peak: Peak) -> Floats:
    """The part of the peak that lies between the charge's limits."""
    kw = peak.excess(charge.above_kw) if charge.above_kw else peak.mean()
    if charge.up_to_kw:
        return kw - peak.excess(charge.up_to_kw)
    return kw


def _demand_lines(index: int, charge: Demand, peaks: list[Peak | None], duration: Floats) -> Iterator[Line]:
    """`peaks` has one for each month or one for all. `duration` is [customer, month], in months or years."""
    kw = np.zeros((len(duration), len(peaks)))
    # [band, customer, month]: the chance that the peak reaches the band. For a meter it is 0 or 1.
    reaches = np.zeros((len(charge.bands) + 1, *kw.shape))
    for month, peak in enumerate(peaks):
        if peak is None:
            continue
        kw[:, month] = _charged_kw(charge, peak)
        reaches[0, :, month] = 1
        for band_index, band_below in enumerate(charge.bands[:-1], 1):
            reaches[band_index, :, month] = peak.above(band_below.up_to_kw or 0)

    if charge.eur_per_kw is not None:
        unit = "kW" if charge.power == "active" else "kvar"
        path = ("demand", index, "eur_per_kw")
        yield Line("demand", path, labels.demand(charge), unit, charge.eur_per_kw, kw * duration)
    for band_index, band in enumerate(charge.bands):
        yield Line(
            "demand",
            ("demand", index, "bands", band_index, "eur"),
            labels.band(charge, band_index),
            YEARS if charge.per == "year" else MONTHS,
            band.eur,
            (reaches[band_index] - reaches[band_index + 1]) * duration,
        )

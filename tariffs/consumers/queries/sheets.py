"""A model as tables. They hold all that is needed to price a tariff, and no customer's data."""

from collections.abc import Iterator
from datetime import date
from itertools import product
from typing import Any

import numpy as np

from portal.calendar.calc import DAY_TYPES
from portal.tables.write import Sheet
from tariffs.consumers.calc.distributions import Distributions
from tariffs.consumers.calc.fitting import FAMILIES
from tariffs.consumers.calc.model import Model
from tariffs.consumers.calc.peaks import WINDOW_RANKS, PeakTable
from tariffs.consumers.models import TypeModel
from tariffs.consumers.queries.readings import year_from
from tariffs.consumers.queries.types import model_of

TABLES = ("profile", "hourly", "monthly", "peaks", "correlations", "histograms")
PARTS = [f"{name}_{part}" for part in (1, 2) for name in ("weight", "mu", "sigma", "is_log")]
LAW = ["mean", "deviation", "family", "fit_error", *PARTS]
MONTHS = range(1, 13)


def _laws(distributions: Distributions) -> list[list[Any]]:
    """A row for each distribution, in the order of its indexes."""
    families = np.array(list(FAMILIES))[distributions.best].ravel().tolist()
    error = np.take_along_axis(distributions.error, distributions.best[..., None], axis=-1)
    columns = [
        values.ravel().round(6).tolist() for values in (distributions.mean, distributions.deviation, error)
    ]
    parts = distributions.chosen().packed().reshape(-1, len(PARTS)).round(6).tolist()
    return [
        [mean, deviation, family, fit_error, *parameters]
        for mean, deviation, fit_error, family, parameters in zip(*columns, families, parts, strict=True)
    ]


def _tables(model: Model) -> Iterator[tuple[list[str], PeakTable]]:
    """Each peak table, with the cells that name it: its unit and its window."""
    for unit, channel in {"kw": model.active, "kvar": model.reactive}.items():
        if not channel:
            continue
        for table in channel.peaks:
            window = table.window
            when = f"{window.start}-{window.end} {'+'.join(window.days)} {'+'.join(map(str, window.months))}"
            yield [unit, when], table


def _hourly(model: Model) -> Iterator[list[Any]]:
    cells = product(MONTHS, DAY_TYPES, range(24))
    for cell, law, slope in zip(cells, _laws(model.hourly), model.share_per_kwh.ravel(), strict=True):
        yield [*cell, *law, slope]


def _monthly(model: Model) -> Iterator[list[Any]]:
    quantities = {"kwh": model.active.monthly, "kvarh_per_kwh": model.kvarh_per_kwh}
    for name, distributions in quantities.items():
        if distributions:
            for month, law in enumerate(_laws(distributions), 1):
                yield [name, month, *law]


def _peaks(model: Model) -> Iterator[list[Any]]:
    for key, table in _tables(model):
        for (span, rank), law in zip(np.ndindex(table.kw.mean.shape), _laws(table.kw), strict=True):
            if rank < table.ranks[span]:
                yield [*key, span or "year", rank + 1, *law, table.kw_per_kwh[span, rank]]


def _correlations(model: Model) -> Iterator[list[Any]]:
    for key, table in _tables(model):
        for span, rank in np.ndindex(table.correlation.shape[:2]):
            if rank < table.ranks[span]:
                yield [*key, span or "year", rank + 1, *table.correlation[span, rank].round(4).tolist()]


def _histograms(model: Model) -> Iterator[list[Any]]:
    def bars(key: list[Any], distribution: Distributions) -> Iterator[list[Any]]:
        histogram = distribution.bars()
        beyond = distribution.beyond[~np.isnan(distribution.beyond)]
        for index, (low, high, share) in enumerate(histogram):
            is_open_ended = index + 1 == len(histogram)
            yield [*key, low, None if is_open_ended else high, share, beyond[index]]

    for month in range(12):
        yield from bars(["monthly_kwh", month + 1, None], model.active.monthly[month])
    for key, table in _tables(model):
        for span in np.flatnonzero(table.ranks):
            yield from bars([f"peak_{key[0]}", int(span) or "year", key[1]], table.kw[span, 0])
    for month, day, hour in np.ndindex(12, 3, 24):
        yield from bars(
            ["hourly_kwh", month + 1, f"{DAY_TYPES[day]} {hour:02}:00"], model.hourly[month, day, hour]
        )


def sheets_of(stored: TypeModel, year: int) -> dict[str, Sheet]:
    """A model's tables by name, with its profile laid on the calendar of `year`."""
    model = model_of(stored)
    hours = year_from(date(year, 1, 1))
    kvarh = model.reactive.profile(hours) if model.reactive else np.full(len(hours), np.nan)
    profile = zip(hours.utc_labels(), hours.local_labels(), model.active.profile(hours), kvarh, strict=True)
    rank_columns = ["unit", "window", "month", "rank"]
    bar_decimals = dict.fromkeys(["from", "to", "share", "mean_excess_over_from"], 6)
    sheets = [
        Sheet("profile", ["start_utc", "start_local", "kwh", "kvarh"], profile, {"kwh": 6, "kvarh": 6}),
        Sheet("hourly", ["month", "day_type", "hour", *LAW, "share_per_kwh"], _hourly(model)),
        Sheet("monthly", ["quantity", "month", *LAW], _monthly(model)),
        Sheet("peaks", [*rank_columns, *LAW, "slope_per_kwh"], _peaks(model)),
        Sheet(
            "correlations",
            [*rank_columns, *(f"with_{n + 1}" for n in range(WINDOW_RANKS))],
            _correlations(model),
        ),
        Sheet("histograms", ["quantity", "month", "when", *bar_decimals], _histograms(model), bar_decimals),
    ]
    return {sheet.name: sheet for sheet in sheets}


def about(stored: TypeModel) -> dict[str, Any]:
    """What describes a model in the API and in its files."""
    approval = getattr(stored, "approval", None)
    return {
        "id": stored.pk,
        "name": str(stored),
        "version": stored.version,
        "tariff_group": stored.tariff_group,
        "annual_kwh": stored.annual_kwh,
        "fuse": stored.fuse,
        "customers": stored.customers,
        "measured_from": stored.measured_from,
        "approved_at": approval.created_at if approval else None,
        "why_passed": approval.why_passed if approval else "",
        "code_version": stored.code_version,
    }

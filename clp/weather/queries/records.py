from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
import pandas as pd

from clp.series.calc import Floats, overlay
from clp.series.models import LayerQuerySet
from clp.weather.calc import Normal, Weather, normal_of, weather_on
from clp.weather.calc.districts import CHANNELS, district_key, weighted_temperature
from clp.weather.models.records import District, WeatherUpload
from portal.calculations.calc import Finding
from portal.calendar.calc import KOSOVO_ZONE, Hours, parse_zone
from portal.tables.write import Sheet
from portal.text import msg

HOUR = timedelta(hours=1)
NORMAL_YEARS = 30
LEAST_COVERAGE = 0.5


def layers(as_of: int | None = None, *, forecast: bool = False) -> LayerQuerySet:
    return WeatherUpload.objects.counting(as_of).filter(is_forecast=forecast)


def conditions(district: District, start: datetime, end: datetime, *, forecast: bool = False) -> Floats:
    """CHANNELS × hours."""
    found = layers(forecast=forecast).filter(district=district).touching(start, end).only("start", "packed")
    return overlay(
        ((one.start, one.values) for one in found), start, (len(CHANNELS), (end - start) // HOUR), 60
    )


def temperatures(
    start: datetime,
    end: datetime,
    as_of: int | None = None,
    districts: Collection[str] | None = None,
    *,
    forecast: bool = False,
) -> pd.DataFrame:
    """°C by UTC hour, with a column for each district that has an upload then, under its id as text."""
    found = layers(as_of, forecast=forecast).touching(start, end).only("start", "packed", "district_id")
    if districts is not None:
        found = found.filter(district__in=districts)
    index = pd.date_range(start, end, freq="h", inclusive="left", unit="s")
    columns = {
        str(pk): overlay(((one.start, one.values[:1]) for one in own), start, (1, len(index)), 60)[0]
        for pk, own in groupby(found.order_by("district_id", "pk"), lambda one: one.district_id)
    }
    return pd.DataFrame(columns, index, dtype=float)


@dataclass(frozen=True, eq=False)
class Climate:
    """The weather of some hours, and what is normal for them."""

    actual: Weather
    normal: Weather
    normals: Normal  # for any other hours
    weights: dict[str, float]  # by district id
    as_of: int
    findings: list[Finding]


def climate_of(
    hours: Hours, customers: Mapping[str, float] | None = None, as_of: int | None = None
) -> Climate | None:
    """None if no district has a temperature for half of `hours`.

    Districts are weighted by `customers`, a count or an energy for each of the register's district names.
    If none of those has weather, all that have count equally.
    """
    as_of = WeatherUpload.objects.last_id() if as_of is None else as_of
    span = layers(as_of).span()
    if not span:
        return None
    start = min(
        max(span[0], span[1] - timedelta(days=365.25 * NORMAL_YEARS)), hours.start_utc[0].to_pydatetime()
    )
    stored = temperatures(start, span[1], as_of)
    covered = stored.columns[stored.reindex(hours.start_utc).notna().mean() >= LEAST_COVERAGE]
    if covered.empty:
        return None
    ids = {key: str(pk) for key, pk in District.objects.filter(pk__in=list(covered)).values_list("key", "pk")}
    weights, without = dict.fromkeys(covered, 0.0), []
    for name, weight in (customers or {}).items():
        if pk := ids.get(district_key(name)):
            weights[pk] += float(weight)
        elif name:
            without.append(name)
    weights = {pk: weight for pk, weight in weights.items() if weight > 0} or dict.fromkeys(covered, 1.0)
    series = weighted_temperature(stored, weights)
    actual, normals = weather_on(series, hours), normal_of(series, hours.zone)
    findings = normals.findings
    if without:
        message = msg(
            "These districts have too little weather, so others stand in: %(names)s.",
            names=", ".join(sorted(without)[:20]),
        )
        findings.append(Finding("district-without-weather", "warning", message))
    if missing := int((~actual.known).sum()):
        findings.append(
            Finding(
                "temperature-missing",
                "warning",
                msg("Hours without a temperature: %(count)s.", count=missing),
            )
        )
    return Climate(actual, normals.on(hours), normals, weights, as_of, findings)


def weather_sheet(district: District, start_utc: pd.DatetimeIndex, *, forecast: bool = False) -> Sheet:
    values = conditions(district, start_utc[0], start_utc[-1] + HOUR, forecast=forecast)
    local = [stamp.isoformat() for stamp in start_utc.tz_convert(parse_zone(KOSOVO_ZONE))]
    rows = zip(
        [district.name] * len(local), start_utc.to_pydatetime(), local, *np.round(values, 2), strict=True
    )
    return Sheet("weather", ["district", "start_utc", "start_local", *CHANNELS], rows)


def credit() -> str:
    """What Open-Meteo's licence asks for, if any of the weather is theirs."""
    return "Open-Meteo.com (CC BY 4.0)" if WeatherUpload.objects.filter(from_open_meteo=True).exists() else ""

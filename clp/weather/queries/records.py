"""Stored weather, as it stands or as it stood after any upload."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from operator import attrgetter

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
    """The uploads that count, oldest first: of measured weather, or of forecasts."""
    return WeatherUpload.objects.counting(as_of).filter(is_forecast=forecast)


def conditions(district: District, start: datetime, end: datetime, *, forecast: bool = False) -> Floats:
    """A district's weather as [channel, hour], each value from the latest upload that has it."""
    uploads = layers(forecast=forecast).filter(district=district).touching(start, end).only("start", "packed")
    shape = (len(CHANNELS), (end - start) // HOUR)
    return overlay(((upload.start, upload.values) for upload in uploads), start, shape, 60)


def temperatures(
    start: datetime,
    end: datetime,
    as_of: int | None = None,
    districts: Collection[str] | None = None,
    *,
    forecast: bool = False,
) -> pd.DataFrame:
    """°C by UTC hour, with a column for each district that has an upload then, under its id as text."""
    uploads = layers(as_of, forecast=forecast).touching(start, end).only("start", "packed", "district_id")
    if districts is not None:
        uploads = uploads.filter(district__in=districts)
    index = pd.date_range(start, end, freq="h", inclusive="left", unit="s")
    columns = {}
    for district_id, of_district in groupby(uploads.order_by("district_id", "pk"), attrgetter("district_id")):
        # The first channel is the temperature.
        parts = ((upload.start, upload.values[:1]) for upload in of_district)
        [columns[str(district_id)]] = overlay(parts, start, (1, len(index)), 60)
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


def _district_weights(
    covered: Collection[str], customers: Mapping[str, float]
) -> tuple[dict[str, float], list[str]]:
    """The weight of each covered district by its id, and the names of the customers' other districts."""
    districts = District.objects.filter(pk__in=list(covered))
    id_by_key = {key: str(pk) for key, pk in districts.values_list("key", "pk")}
    weights = dict.fromkeys(covered, 0.0)
    uncovered_names = []
    for name, weight in customers.items():
        if district_id := id_by_key.get(district_key(name)):
            weights[district_id] += float(weight)
        elif name:
            uncovered_names.append(name)
    weights = {district_id: weight for district_id, weight in weights.items() if weight > 0}
    return weights or dict.fromkeys(covered, 1.0), uncovered_names


def climate_of(
    hours: Hours, customers: Mapping[str, float] | None = None, as_of: int | None = None
) -> Climate | None:
    """The actual and the normal weather of some hours. None if no district has a temperature for half.

    Districts are weighted by `customers`, a count or an energy for each of the register's district names.
    If none of those has weather, all that have count equally.
    """
    as_of = WeatherUpload.objects.last_id() if as_of is None else as_of
    span = layers(as_of).span()
    if not span:
        return None
    stored_start, stored_end = span
    normal_start = max(stored_start, stored_end - timedelta(days=365.25 * NORMAL_YEARS))
    stored_c = temperatures(min(normal_start, hours.start_utc[0].to_pydatetime()), stored_end, as_of)
    covered = stored_c.columns[stored_c.reindex(hours.start_utc).notna().mean() >= LEAST_COVERAGE]
    if covered.empty:
        return None

    weights, uncovered_names = _district_weights(covered, customers or {})
    temperature_c = weighted_temperature(stored_c, weights)
    actual = weather_on(temperature_c, hours)
    normals = normal_of(temperature_c, hours.zone)

    findings = normals.findings
    if uncovered_names:
        message = msg(
            "These districts have too little weather, so others stand in: %(names)s.",
            names=", ".join(sorted(uncovered_names)[:20]),
        )
        findings.append(Finding("district-without-weather", "warning", message))
    if missing_hours := int((~actual.known).sum()):
        message = msg("Hours without a temperature: %(count)s.", count=missing_hours)
        findings.append(Finding("temperature-missing", "warning", message))
    return Climate(actual, normals.on(hours), normals, weights, as_of, findings)


def weather_sheet(district: District, start_utc: pd.DatetimeIndex, *, forecast: bool = False) -> Sheet:
    """A row for each hour, with all of a district's channels."""
    values = conditions(district, start_utc[0], start_utc[-1] + HOUR, forecast=forecast)
    local = [stamp.isoformat() for stamp in start_utc.tz_convert(parse_zone(KOSOVO_ZONE))]
    rows = zip(
        [district.name] * len(local), start_utc.to_pydatetime(), local, *np.round(values, 2), strict=True
    )
    return Sheet("weather", ["district", "start_utc", "start_local", *CHANNELS], rows)


def credit() -> str:
    """What Open-Meteo's licence asks for, if any of the weather is theirs."""
    if WeatherUpload.objects.filter(from_open_meteo=True).exists():
        return "Open-Meteo.com (CC BY 4.0)"
    return ""

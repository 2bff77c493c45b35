"""Weather files: ours, Open-Meteo's export, and any table with a time and a temperature."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
from django.core.files import File

from clp.series.calc import Floats, on_grid
from clp.series.reading import read_timed, refuse_rows
from clp.weather.calc.districts import CHANNELS, district_key
from clp.weather.exports import hourly_table_only
from portal.errors import InputError
from portal.numbers import read_number
from portal.tables.read import Column, Kind, Reading, Table
from portal.text import Text, msg

EARLIEST = datetime(1940, 1, 1, tzinfo=UTC)
MOST_DISTRICTS = 60
COLDEST_C = -60
HOTTEST_C = 60
AMOUNTS = ["precipitation_mm", "snowfall_cm"]
MISSING = ["-9999", "-999", "-999.9", "NaN"]
# What a header may say in place of our unit, and the factor to ours.
OTHER_UNITS = {
    "wind_kmh": {"m/s": 3.6, "mph": 1.609344, "mp/h": 1.609344, "kn": 1.852},
    "precipitation_mm": {"inch": 25.4},
    "snowfall_cm": {"inch": 2.54, "mm": 0.1},
}


def _condition(name: str, aliases: str, example: float, most: float) -> Column:
    return Column(
        name,
        Kind.NUMBER,
        required=False,
        aliases=aliases.split(),
        example=example,
        min=0,
        max=most,
        missing=MISSING,
    )


COLUMNS = [
    Column(
        "time",
        Kind.INSTANT,
        aliases=["start", "start_utc", "time_utc", "timestamp", "datetime", "date", "koha"],
        example="2025-01-31 18:00",
        per="district",
    ),
    Column(
        "temperature_c",
        Kind.NUMBER,
        blank=True,
        aliases=["temperature", "temperature_2m", "air_temperature", "temp", "temperatura"],
        example=-2.5,
        units=["°C", "°F"],
        missing=MISSING,
    ),
    Column("district", required=False, max_length=100, aliases=["distrikti"], example="Prishtina"),
    _condition("humidity_pct", "humidity relative_humidity relative_humidity_2m", 85, 100),
    _condition("wind_kmh", "wind_speed wind_speed_10m", 7.2, 500),
    _condition("precipitation_mm", "precipitation rain", 0, 500),
    _condition("snowfall_cm", "snowfall", 0.4, 500),
    _condition("cloud_pct", "cloud_cover", 90, 100),
]


@dataclass(frozen=True, eq=False)
class DistrictWeather:
    """One district's part of a file. `place` is its latitude and longitude, if the file gives them."""

    district: str
    start: datetime
    values: Floats  # [channel, hour], in the order of CHANNELS
    notes: list[Text]
    place: tuple[float, float] | None = None
    from_open_meteo: bool = False

    @property
    def end(self) -> datetime:
        return self.start + timedelta(hours=self.values.shape[1])


def read_weather(
    file: File, now: datetime, zone: str, district: str, is_forecast: bool, reading: Reading | None = None
) -> list[DistrictWeather]:
    """Read a file into hours for each district. `district` is for rows that name none.

    Values within an hour are averaged, and amounts of rain and snow are added.
    """
    table = read_timed(hourly_table_only(file), COLUMNS, zone, reading)
    frame = _in_our_units(table)
    frame["district"] = frame["district"].fillna(district.strip())
    district_keys = frame["district"].map({name: district_key(name) for name in frame["district"].unique()})
    if (district_keys == "").any():
        raise InputError(msg("Name the district, here or in each row of the file."), field="district")
    if district_keys.nunique() > MOST_DISTRICTS:
        raise InputError(
            msg("%(file)s names more than %(most)s districts.", file=file.name, most=MOST_DISTRICTS)
        )
    refuse_rows(
        file,
        frame.assign(district=district_keys).duplicated(["district", "time"]),
        msg("This time comes twice."),
    )
    is_impossible = (frame["temperature_c"] < COLDEST_C) | (frame["temperature_c"] > HOTTEST_C)
    refuse_rows(file, is_impossible, msg("The temperature is not between −60 and 60 °C."))
    is_far_off = (frame["time"] < EARLIEST) | (frame["time"] > now + timedelta(days=400))
    refuse_rows(file, is_far_off, msg("The time is too far in the past or the future."))
    if not is_forecast:
        is_future = (frame["time"] > now + timedelta(days=1)) & frame["temperature_c"].notna()
        refuse_rows(file, is_future, msg("The time is in the future. Upload it as a forecast."))
    if frame["temperature_c"].isna().all():
        raise InputError(msg("%(file)s has no values.", file=file.name))
    return [_by_hour(rows, table) for _, rows in frame.groupby(district_keys)]


def _in_our_units(table: Table) -> pd.DataFrame:
    frame = table.frame.copy()
    units = {name: re.findall(r"[a-z/]+", header.lower()) for name, header in table.headers.items()}
    if {"f", "fahrenheit"} & {*units["temperature_c"]}:
        frame["temperature_c"] = (frame["temperature_c"] - 32) / 1.8
    for name, factors in OTHER_UNITS.items():
        for unit in units.get(name, []):
            if unit in factors:
                frame[name] *= factors[unit]
                break
    return frame


def _by_hour(rows: pd.DataFrame, table: Table) -> DistrictWeather:
    grouped = rows[list(CHANNELS)].groupby(rows["time"].dt.floor("h"))
    hourly = grouped.mean()
    hourly[AMOUNTS] = grouped[AMOUNTS].sum(min_count=1)
    start, values = on_grid(hourly.index.to_series(), hourly.to_numpy(float), 60)
    notes = list(table.notes)
    if missing := int(np.isnan(values[0]).sum()):
        notes.append(msg("Hours without a temperature: %(count)s.", count=missing))
    place = _place(table)
    return DistrictWeather(
        rows["district"].iloc[0], start, values, notes, place, from_open_meteo=place is not None
    )


def _place(table: Table) -> tuple[float, float] | None:
    """The coordinates above the header of Open-Meteo's export."""
    for names, values in pairwise(row for row in table.title_rows if any(row)):
        if names[:2] == ["latitude", "longitude"]:
            latitude, longitude = (read_number(cell) for cell in [*values, ""][:2])
            if latitude is None or longitude is None:
                continue
            if abs(latitude) <= 90 and abs(longitude) <= 180:
                return float(latitude), float(longitude)
    return None

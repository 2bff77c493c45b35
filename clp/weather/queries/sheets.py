"""Studies and forecasts as tables for download."""

from collections.abc import Iterator, Sequence

import numpy as np

from clp.weather.calc import TERMS
from clp.weather.models import TOTAL, Forecast, Study
from portal.calendar.calc import DAY_TYPES, parse_zone
from portal.tables.write import Sheet

STUDY_TABLES = ["responses", "normal-days", "slopes"]
FIGURES = (
    "customers meters winter_share_per_c summer_share_per_c normal_share "
    "typical_error weather_error error_reduction interval_coverage"
)


def _name(code: str) -> str:
    return "(all)" if code == TOTAL else code


def _normal_days(study: Study, codes: Sequence[str]) -> Iterator[tuple]:
    for code in codes:
        measured_kwh = study.arrays[f"{code} typical_kwh"]
        normal_kwh = study.arrays[f"{code} normal_kwh"]
        for cell in zip(*np.nonzero(np.isfinite(measured_kwh)), strict=True):
            month, day_type, hour = cell
            yield code, month + 1, DAY_TYPES[day_type], hour, measured_kwh[cell], normal_kwh[cell]


def _slopes(study: Study, codes: Sequence[str]) -> Iterator[list]:
    for code in codes:
        for hour, slopes in enumerate(study.arrays[f"{code} slopes"]):
            yield [code, hour, *slopes]


def study_sheets(study: Study) -> list[Sheet]:
    """The STUDY_TABLES of a temperature response."""
    codes = [code for code in study.groups if code != TOTAL]
    figures = FIGURES.split()
    figure_rows = [[_name(code), *(group[name] for name in figures)] for code, group in study.groups.items()]
    energies = ["kwh", "normal_weather_kwh"]
    slopes = [f"{term}_kwh_per_c" for term in TERMS]
    return [
        Sheet("responses", ["group", *figures], figure_rows),
        Sheet(
            "normal-days",
            ["group", "month", "day_type", "hour", *energies],
            _normal_days(study, codes),
            dict.fromkeys(energies, 9),
        ),
        Sheet("slopes", ["group", "hour", *slopes], _slopes(study, codes), dict.fromkeys(slopes, 9)),
    ]


def forecast_sheet(forecast: Forecast, codes: Sequence[str]) -> Sheet:
    """A row for each of these groups and each hour, with the expected kWh and its interval."""
    utc = [f"{stamp}Z" for stamp in np.datetime_as_string(forecast.start_utc.tz_localize(None), unit="s")]
    local = [
        stamp.isoformat()
        for stamp in forecast.start_utc.tz_convert(parse_zone(forecast.study.build.hours.zone))
    ]
    temperature_c = forecast.arrays["temperature c"].tolist()
    energies = ["kwh", "low_kwh", "high_kwh"]
    rows = (
        (_name(code), *row)
        for code in codes
        for row in zip(utc, local, temperature_c, *forecast.arrays[code].tolist(), strict=True)
    )
    columns = ["group", "start_utc", "start_local", "temperature_c", *energies]
    return Sheet("forecast", columns, rows, dict.fromkeys(energies, 3) | {"temperature_c": 1})

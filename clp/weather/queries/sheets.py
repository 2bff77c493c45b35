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
        measured, normal = study.arrays[f"{code} typical_kwh"], study.arrays[f"{code} normal_kwh"]
        for at in zip(*np.nonzero(np.isfinite(measured)), strict=True):
            yield code, at[0] + 1, DAY_TYPES[at[1]], at[2], measured[at], normal[at]


def study_sheets(study: Study) -> list[Sheet]:
    codes, kwh = [code for code in study.groups if code != TOTAL], ["kwh", "normal_weather_kwh"]
    figures = [
        [_name(code), *(group[name] for name in FIGURES.split())] for code, group in study.groups.items()
    ]
    per_c = [f"{term}_kwh_per_c" for term in TERMS]
    slopes = ([code, hour, *row] for code in codes for hour, row in enumerate(study.arrays[f"{code} slopes"]))
    return [
        Sheet(STUDY_TABLES[0], ["group", *FIGURES.split()], figures),
        Sheet(
            STUDY_TABLES[1],
            ["group", "month", "day_type", "hour", *kwh],
            _normal_days(study, codes),
            dict.fromkeys(kwh, 9),
        ),
        Sheet(STUDY_TABLES[2], ["group", "hour", *per_c], slopes, dict.fromkeys(per_c, 9)),
    ]


def forecast_sheet(forecast: Forecast, codes: Sequence[str]) -> Sheet:
    utc = [f"{stamp}Z" for stamp in np.datetime_as_string(forecast.start_utc.tz_localize(None), unit="s")]
    local = [
        stamp.isoformat()
        for stamp in forecast.start_utc.tz_convert(parse_zone(forecast.study.build.hours.zone))
    ]
    temperature_c, kwh = forecast.arrays["temperature c"].tolist(), ["kwh", "low_kwh", "high_kwh"]
    rows = (
        (_name(code), *row)
        for code in codes
        for row in zip(utc, local, temperature_c, *forecast.arrays[code].tolist(), strict=True)
    )
    columns = ["group", "start_utc", "start_local", "temperature_c", *kwh]
    return Sheet("forecast", columns, rows, dict.fromkeys(kwh, 3) | {"temperature_c": 1})

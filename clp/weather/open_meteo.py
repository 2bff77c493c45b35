"""Open-Meteo's archive. Only the server's operator sets its address, and without one nothing is asked."""

import json
import os
import re
import time
from datetime import date
from urllib.parse import urlsplit

import pandas as pd
import requests
from requests.adapters import HTTPAdapter, Retry

from clp.weather.calc.districts import CHANNELS
from clp.weather.files import COLDEST_C, HOTTEST_C
from portal.errors import InputError
from portal.text import msg

VARIABLES = (
    "temperature_2m",
    "relative_humidity_2m",
    "wind_speed_10m",
    "precipitation",
    "snowfall",
    "cloud_cover",
)
TIMEOUT_S = (10, 120)
# Only a busy answer is tried again: for a broken connection urllib3 would log the address with the key.
RETRY = Retry(
    2,
    connect=0,
    read=0,
    other=0,
    backoff_factor=5,
    status_forcelist=[429, 503],
    raise_on_status=False,
    respect_retry_after_header=False,
)
# The free service allows 600 calls a minute, and counts 30 years of our six variables as 470.
MINUTE_S = 60
MOST_MINUTES = 6
FREE_HOST = re.compile(r"(?<=://)(?!customer-)(?=[\w-]+\.open-meteo\.com(?![\w.-]))")


def address() -> str:
    """The archive's address as the operator has set it, or empty if downloads are off."""
    return os.environ.get("NGARKESA_OPEN_METEO_URL", "").strip()


def archive_url(*, has_key: bool) -> str:
    """Where to ask. Open-Meteo takes a key only at its hosts that start with `customer-`."""
    url = f"{address().rstrip('/').removesuffix('/v1/archive')}/v1/archive"
    return FREE_HOST.sub("customer-", url, count=1) if has_key else url


def _ask(url: str, query: dict[str, str | float | None]) -> requests.Response:
    try:
        with requests.Session() as session:
            session.mount("http://", HTTPAdapter(max_retries=RETRY))
            session.mount("https://", HTTPAdapter(max_retries=RETRY))
            return session.get(url, params=query, timeout=TIMEOUT_S, allow_redirects=False)
    except requests.RequestException as error:
        # The error's own text holds the address with the key.
        cause = type(error).__name__
        raise InputError(msg("Open-Meteo could not be reached (%(cause)s).", cause=cause)) from None


def _ask_patiently(url: str, query: dict[str, str | float | None]) -> requests.Response:
    """Wait out the limit for a minute. Those for an hour and a day are too long to hold a worker."""
    for _ in range(MOST_MINUTES):
        answer = _ask(url, query)
        if answer.status_code != 429 or not _reason(answer.content).startswith("Minutely"):
            return answer
        time.sleep(MINUTE_S)
    return _ask(url, query)


def fetch(latitude: float, longitude: float, first_day: date, last_day: date) -> tuple[bytes, pd.DataFrame]:
    """Download a place's weather: the answer as it came, and its CHANNELS by UTC hour.

    Days are UTC days, and the last is included.
    """
    key = os.environ.get("NGARKESA_OPEN_METEO_KEY", "").strip()
    query: dict[str, str | float | None] = {
        "latitude": latitude,
        "longitude": longitude,
        "start_date": str(first_day),
        "end_date": str(last_day),
        "hourly": ",".join(VARIABLES),
        # A named zone would put today's offset on all of history.
        "timezone": "GMT",
        "apikey": key or None,
    }
    answer = _ask_patiently(archive_url(has_key=bool(key)), query)
    if answer.is_redirect:
        # It is not followed, because the key would go along.
        host = urlsplit(answer.headers["Location"]).hostname or urlsplit(address()).hostname
        raise InputError(
            msg(
                "Open-Meteo sends this request on to %(host)s. Ask the operator to set that address.",
                host=host,
            )
        )
    if answer.status_code != 200:
        reason = _reason(answer.content) or answer.reason
        if key:
            reason = reason.replace(key, "…")
        raise InputError(
            msg("Open-Meteo answered %(status)s: %(reason)s", status=answer.status_code, reason=reason[:300])
        )
    return answer.content, _table(answer.content, first_day, last_day)


def _reason(content: bytes) -> str:
    try:
        return str(json.loads(content)["reason"])
    except (ValueError, KeyError, TypeError):
        return ""


def _table(content: bytes, first_day: date, last_day: date) -> pd.DataFrame:
    unexpected = InputError(msg("Open-Meteo's answer is not the hourly weather that was asked for."))
    asked_hours = pd.date_range(
        first_day, periods=24 * ((last_day - first_day).days + 1), freq="h", tz="UTC", unit="s"
    )
    try:
        answer = json.loads(content)
        table = pd.DataFrame(answer["hourly"])
        times = pd.DatetimeIndex(pd.to_datetime(table["time"], format="ISO8601", utc=True))
        values = table.reindex(columns=VARIABLES).astype(float).set_axis(CHANNELS, axis=1).set_axis(times)
        in_celsius = answer.get("hourly_units", {}).get(VARIABLES[0], "°C") == "°C"
    except (ValueError, KeyError, TypeError, AttributeError):
        raise unexpected from None
    is_as_asked = in_celsius and VARIABLES[0] in table and not answer.get("utc_offset_seconds")
    is_possible = values["temperature_c"].dropna().between(COLDEST_C, HOTTEST_C).all()
    if not (is_as_asked and is_possible and times.is_unique and times.isin(asked_hours).all()):
        raise unexpected
    return values.reindex(asked_hours)

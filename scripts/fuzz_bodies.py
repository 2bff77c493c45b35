"""Sends each JSON body that the API accepts again and again, with one of its values spoilt at a time.

Random bodies are nearly all refused at the first check, so they never reach the calculations.
"""

import json
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import Any

import requests

WRONG_KINDS = [None, True, [], {}, [[]], {"a": {}}]
NUMBERS = [-1, 0, 1e-320, 1e308, 10**30, "NaN", "Infinity", "1e999999"]
DAYS = ["0001-01-01", "9999-12-31", "9999-12-01", "2025-02-30"]
TEXTS = ["", "\0", "\ud800", "x" * 5000]


def accepted_bodies(get: Callable[[str], Any]) -> Iterator[tuple[str, dict]]:
    """Addresses under /api/v1/, each with a body that the demo takes from its DSO."""
    day = date.today() - timedelta(days=3)
    days, hours = {"first_day": str(day), "last_day": str(day)}, [f"{day}T0{hour}:00Z" for hour in (0, 1)]
    yield "forecasts/new/", days | {"study": 1, "weather": "year", "year": day.year - 2, "shift_c": 1}
    level = {"name": "10 kV", "received_kwh": 100, "passed_down_kwh": 0, "sent_kwh": 90, "own_use_kwh": 1}
    yield "losses/balances/", {"period": "2015-Q1", "levels": [level], "submit": False}
    tariff, model = get("retail-tariffs/")[0]["tariff"], get("type-consumers/")[0]["id"]
    yield "retail-tariffs/price/", {"model": model, "tariff": tariff, "first_day": f"{day.year}-01-01"}
    rows = [{"start": hour, "inflow_mwh": 30, "generation_mwh": 1, "outflow_mwh": 0} for hour in hours]
    yield "system-load/uploads/", {"rows": rows, "zone": "UTC", "step_minutes": 60, "end_stamps": False}
    rows = [{"time": hour, "temperature_c": 3} for hour in hours]
    yield "weather/uploads/", {"rows": rows, "district": "Peja", "zone": "UTC", "is_forecast": False}

    plan = get("sampling/plans/")["results"][-1]["id"]
    meter = next(
        row["meter"] for row in get(f"sampling/plans/{plan}/meters/")["results"] if row["role"] == "sample"
    )
    span = {"valid_from": str(day), "valid_to": str(day)}
    bill = {"meter": meter, "billed_from": str(day), "billed_to": str(day), "billed_kwh": 9, "night_kwh": 2}
    yield "supplier-loads/inputs/bills/", {"rows": [bill]}
    yield "supplier-loads/inputs/contracts/", {"rows": [{"meter": meter, "supplier": "beta", **span}]}
    yield f"sampling/plans/{plan}/replacements/", {"meter": meter, "reason": "failed", "note": "Burnt"}


def spoilt(value: Any) -> Iterator[Any]:
    """Copies of a JSON value, each wrong in one place. A list's first item stands for the others."""
    yield from WRONG_KINDS
    if isinstance(value, dict):
        for key, part in value.items():
            yield {name: other for name, other in value.items() if name != key}
            yield from (value | {key: wrong} for wrong in spoilt(part))
    elif isinstance(value, list):
        yield from ([wrong, *value[1:]] for first in value[:1] for wrong in spoilt(first))
    elif str(value).count("-") == 2:
        yield from [*TEXTS, 0, *(day + value[10:] for day in DAYS)]
    else:
        yield from [*TEXTS, *NUMBERS]


def send_spoilt_bodies(site_url: str, token: str) -> tuple[int, list[str]]:
    """How many requests were sent, and what went wrong."""
    session, count, faults = requests.Session(), 0, []
    session.trust_env = False
    session.headers.update(
        {"Authorization": f"Token {token}", "Content-Type": "application/json", "Connection": "close"}
    )

    def ask(method: str, path: str, body: str = "") -> requests.Response:
        return session.request(
            method, f"{site_url}/api/v1/{path}", data=body, timeout=120, allow_redirects=False
        )

    for path, body in accepted_bodies(lambda path: ask("GET", path).json()):
        for sent in [body, *spoilt(body)]:
            count += 1
            answer = ask("POST", path, json.dumps(sent))
            if answer.status_code >= (400 if sent is body else 500):
                faults.append(
                    f"{answer.status_code} from {path} for {json.dumps(sent):.1500}: {answer.text:.200}"
                )
    return count, faults

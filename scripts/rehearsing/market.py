"""Events of a real market, reported late for a released month. Each has its own point and a known answer."""

import re
from typing import NamedTuple

import pandas as pd

from clp.register.queries import point_codes
from clp.settlement.models import Run, Settings
from clp.settlement.operations import access, runs
from clp.settlement.queries.loads import Selection
from clp.settlement.queries.supplier_statements import Statement
from portal.accounts.models import Organisation, Role, User
from portal.arrays import unpack_arrays
from portal.calendar.calc import add_months
from scripts.rehearsing.office import done
from scripts.rehearsing.shapes import rehearse_forecast, rehearse_new_version
from scripts.rehearsing.world import DAY

SUPPLIER = "beta"
LAST_RESORT = "gamma"
SAME_WITHIN_KWH = 0.01


class Event(NamedTuple):
    what: str
    right: float
    column: str = "kwh"
    supplier: str = SUPPLIER
    finding: str = ""


EVENTS = {
    "CUT": Event("A meter disconnected on the 11th is not estimated after it", 240),
    "FITTED": Event("A meter fitted in mid-month settles at its one bill", 1080),
    "SHUT": Event("A plant that is silent for a week settles at its bill", 300),
    "EMPTY": Event("After five bills of nothing, nothing is expected", 0),
    "CREDIT": Event("A credit is taken off", 500),
    "DIALS": Event("A bill as two register readings is taken", 720),
    "THEFT": Event("A back-bill adds to the ordinary one", 1500),
    "SHARED": Event("Two bills that share their reading day keep all their energy", 1100),
    "SOLAR": Event("A prosumer's export has its own column", 540, "export_kwh"),
    "LIVE": Event("A bill without a connection counts", 60, finding="energy-while-disconnected"),
    "NEW": Event("A new connection has no load before its day", 8, "days"),
    "OPEN": Event(
        "An open point without a contract goes to the last resort",
        600,
        supplier=LAST_RESORT,
        finding="last-resort",
    ),
    "HYDRO": Event("A generator's readings of export are its column", 900, "export_kwh"),
    "AGAIN": Event("A later actual bill replaces one with the same days", 650),
    "GUESS": Event("An estimated bill gives way to an actual one", 450),
    "ODD": Event("Readings go before a bill that differs from them", 700, finding="bill-differs"),
    "NIGHT": Event("A two-rate bill without registers is taken", 600, finding="bill-without-registers"),
}


def _register(month):
    usual = {
        "tariff_group": 5,
        "annual_kwh": 8760,
        "interval_meter": False,
        "supplier": SUPPLIER,
        "status": "connected",
        "market": "universal",
        "meter_type": "one-rate",
        "pv_kw": None,
        "valid_from": month,
    }
    rows = [
        {"meter": "CUT", "interval_meter": True},
        {"meter": "CUT", "interval_meter": True, "status": "disconnected", "valid_from": month + 10 * DAY},
        {"meter": "FITTED"},
        {"meter": "FITTED", "interval_meter": True, "valid_from": month + 15 * DAY},
        {"meter": "SHUT", "interval_meter": True},
        {"meter": "EMPTY", "valid_from": add_months(month, -5)},
        {"meter": "SOLAR", "pv_kw": 6},
        {"meter": "LIVE", "status": "disconnected"},
        {"meter": "NEW", "valid_from": add_months(month, 1) - 8 * DAY},
        {"meter": "OPEN", "market": "open"},
        {"meter": "HYDRO", "annual_kwh": 0, "interval_meter": True},
        {"meter": "ODD", "interval_meter": True},
        {"meter": "NIGHT", "meter_type": "two-rate"},
        *({"meter": meter} for meter in ("CREDIT", "DIALS", "THEFT", "SHARED", "AGAIN", "GUESS")),
    ]
    return pd.DataFrame([usual | row for row in rows])


def _readings(world, month):
    """Each meter's kWh are spread evenly over the hours in which it reports."""
    end_day = add_months(month, 1)
    reports = [
        ("CUT", month, month + 10 * DAY, 240),
        ("FITTED", month + 15 * DAY, end_day, 720),
        ("SHUT", month, month + 10 * DAY, 120),
        ("SHUT", month + 17 * DAY, end_day, 180),
        ("ODD", month, end_day, 700),
    ]
    tables = []
    for meter, first_day, last_end, total_kwh in reports:
        stamps = [hour.isoformat() for hour in world.hours[world.span(first_day, last_end)]]
        tables.append(
            pd.DataFrame({"meter": meter, "start": stamps, "kWh": round(total_kwh / len(stamps), 6)})
        )
    return pd.concat(tables)


def _export_readings(world, month):
    stamps = [hour.isoformat() for hour in world.hours[world.span(month, add_months(month, 1))]]
    return pd.DataFrame({"meter": "HYDRO", "start": stamps, "export kWh": round(900 / len(stamps), 6)})


def _whole_month(month):
    return {"billed_from": month, "billed_to": add_months(month, 1) - DAY, "kind": "actual"}


def _later_bills(month):
    rows = [{"meter": "AGAIN", "billed_kwh": 650}, {"meter": "GUESS", "billed_kwh": 450}]
    return pd.DataFrame([_whole_month(month) | row for row in rows])


def _bills(month):
    reading_day = month + 14 * DAY
    rows = [
        {"meter": "FITTED", "billed_kwh": 1080},
        {"meter": "SHUT", "billed_kwh": 300},
        {"meter": "CREDIT", "billed_kwh": 600},
        {"meter": "CREDIT", "billed_kwh": -100, "kind": "adjustment"},
        {"meter": "DIALS", "start_reading": 45_720, "end_reading": 46_440},
        {"meter": "THEFT", "billed_kwh": 600},
        {"meter": "THEFT", "billed_kwh": 900, "kind": "recovery"},
        {"meter": "SHARED", "billed_kwh": 500, "billed_to": reading_day},
        {"meter": "SHARED", "billed_kwh": 600, "billed_from": reading_day},
        {"meter": "SOLAR", "billed_kwh": 400, "export_kwh": 540},
        {"meter": "LIVE", "billed_kwh": 60},
        {"meter": "OPEN", "billed_kwh": 600},
        {"meter": "AGAIN", "billed_kwh": 500},
        {"meter": "GUESS", "billed_kwh": 800, "kind": "estimated"},
        {"meter": "ODD", "billed_kwh": 800},
        {"meter": "NIGHT", "billed_kwh": 600},
    ]
    for back in range(1, 6):
        days = {"billed_from": add_months(month, -back), "billed_to": add_months(month, 1 - back) - DAY}
        rows.append({"meter": "EMPTY", "billed_kwh": 0, **days})
    return pd.DataFrame([_whole_month(month) | row for row in rows])


def _identity_of_a_week(user, month):
    """The `mRID` and revision of the XML that the supplier fetches for the month's first week."""
    xml = access.collect(Selection(user, month, month + 6 * DAY), "xml", "hourly", by_api=True).decode()
    return re.search("<mRID>(.*?)<", xml)[1], int(re.search(r"<revisionNumber>(\d+)<", xml)[1])


def _check_events(office, score, run):
    concerned_ids = unpack_arrays(run.concerns)
    for meter, event in EVENTS.items():
        supplier = Organisation.objects.get(code=event.supplier)
        sheet = Statement(office.clerk, run, supplier).points_sheet()
        points = pd.DataFrame(list(sheet.rows), columns=sheet.columns)
        lines = points.loc[points["meter"] == meter, event.column]
        is_right = not lines.empty and abs(lines.sum() - event.right) < SAME_WITHIN_KWH
        if event.finding:
            is_right &= meter in point_codes(concerned_ids.get(event.finding, [])).tolist()
        score.check(f"{event.what} ({event.column}: {lines.sum():,.0f})", is_right)


def rehearse_market(world, office, score, month):
    supplier = Organisation.objects.get(code=SUPPLIER)
    user = User.objects.create_user("supplier@rehearsal.example", role=Role.SUPPLIER, organisation=supplier)
    identity_before, revision_before = _identity_of_a_week(user, month)
    last_resort = {"last_resort_supplier": Organisation.objects.get(code=LAST_RESORT)}
    access.save_settings(office.clerk, Settings(**last_resort), last_resort)

    done(office.send_register(_register(month), month))
    office.send_right_readings("market-readings", _readings(world, month))
    office.send_right_readings("market-export", _export_readings(world, month))
    office.send_right_batch("bills", "market-bills", _bills(month))
    office.send_right_batch("bills", "market-later-bills", _later_bills(month))
    done(runs.start(office.clerk, month, True))
    run = Run.objects.latest("pk")
    office.release(run, score)

    _check_events(office, score, run)
    identity, revision = _identity_of_a_week(user, month)
    score.check(
        "A week's XML keeps its identity, with a higher revision",
        identity == identity_before and revision > revision_before,
    )
    rehearse_forecast(world, office, score, add_months(month, 1))
    rehearse_new_version(world, office, score, month, "DIALS")

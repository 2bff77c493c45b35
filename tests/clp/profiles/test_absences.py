"""A customer who is disconnected or starts to export leaves the profile from that day."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from django.core.management import call_command

from clp.metering.calc.spans import Channel
from clp.profiles import queries
from clp.profiles.operations.verification import differences
from clp.sampling import menu
from clp.sampling import queries as sampling
from tests.clp.profiles.homes import HOURS, HOURS_FROM_JULY, JULY_1, change_home, register_rows, town
from tests.clp.sampling.support import approved_plan
from tests.clp.support import build, load_register, open_cycle, publish, span, store_readings
from tests.safeguards.support import opened
from tests.support import make_user


def by_month(built):
    """The working day's noon: kWh and customers."""
    values = built.profiles.get().values
    return values.kwh[:, 0, 12].round(9).tolist(), values.customers[:, 0, 12].tolist()


def test_a_home_closed_in_july_adds_no_zeros_and_counts_again_when_it_is_reconnected(db):
    cycle, homes = town(5)
    store_readings({homes[0]: span(JULY_1, [0] * HOURS_FROM_JULY)})
    unaware = build(cycle)
    version = publish(unaware)
    assert by_month(unaware)[0] == [0.5] * 6 + [0.4] * 6

    change_home(0, "2025-07-01", status="disconnected")
    assert "disconnections" in str(queries.stale_reasons(unaware)[0])
    closed = build(cycle)
    assert by_month(closed) == ([0.5] * 12, [5] * 6 + [4] * 6)
    assert not list(differences(version))
    assert not list(differences(publish(closed)))

    change_home(1, "2026-02-01", status="disconnected")
    assert queries.stale_reasons(closed) == []
    change_home(0, "2025-11-01", status="connected")
    assert by_month(build(cycle))[1] == [5] * 6 + [4] * 4 + [5] * 2


def test_solar_panels_in_the_register_or_export_on_the_meter_end_a_homes_part(db):
    cycle, homes = town(5)
    built = build(cycle)
    store_readings({homes[0]: span("2025-03-03 10:00", [0.001] * 3)}, Channel.ACTIVE_EXPORT)
    assert queries.stale_reasons(built) == []
    store_readings({homes[0]: span("2025-04-01 10:00", [1.2])}, Channel.ACTIVE_EXPORT)
    assert "export" in str(queries.stale_reasons(built)[0])
    change_home(1, "2025-09-01", pv_kw=4)
    assert by_month(build(cycle))[1] == [5] * 3 + [4] * 5 + [3] * 4


def test_a_closed_sample_meter_prompts_a_replacement_that_counts_from_that_day(db, client_as):
    load_register(register_rows(200))
    cycle = open_cycle()
    plan = approved_plan(cycle)
    pick = sampling.picks_of(plan, role="sample")[0]
    reserve = sampling.next_reserve(pick)
    sample = [other.point_id for other in sampling.picks_of(plan, role="sample")]
    store_readings({point_id: span(cycle.start, [0.5] * HOURS) for point_id in [*sample, reserve.point_id]})

    def prompts():
        return [todo for todo in menu.todos(make_user("dso")) if "Replace" in str(todo.title)]

    assert prompts() == []
    change_home(int(pick.point.code.removeprefix("HOME-")), "2025-07-01", status="disconnected")
    [prompt] = prompts()
    dso = client_as("dso")
    assert dso.post(prompt.url, opened(dso, prompt.url, from_day="2026-07-01")).status_code == 200
    dso.post(prompt.url, opened(dso, prompt.url))
    replacement = sampling.replacements_of(plan).get()
    assert (replacement.reason, replacement.from_day, prompts()) == ("closed", date(2025, 7, 1), [])

    built = build(cycle)
    assert by_month(built)[1] == [len(sample)] * 12
    days = built.member_frame().set_index("point_id")["complete"]
    assert (days[pick.point_id], days[reserve.point_id]) == (181, 184)


def test_customers_known_to_be_away_are_not_drawn(db):
    rows = register_rows(30, status="connected", pv_kw=None)
    rows[0]["status"] = "disconnected"
    rows[1]["pv_kw"] = 5
    load_register(rows)
    assert len(sampling.customers_of(open_cycle().frame)) == 28


def test_the_command_leaves_them_out_too(tmp_path):
    rows = register_rows(3, status="connected", valid_from="2020-01-01")
    rows.append(rows[0] | {"status": "disconnected", "valid_from": "2025-01-06"})
    pd.DataFrame(rows).to_csv(tmp_path / "register.csv", index=False)
    starts = pd.date_range("2025-01-01", periods=31 * 24, freq="h")
    readings = pd.concat(
        pd.DataFrame({"meter": f"HOME-{n}", "start": starts, "import kWh": 0.5, "export kWh": 0.0})
        for n in range(3)
    )
    is_late = readings["start"] >= "2025-01-06"
    readings.loc[is_late & (readings["meter"] == "HOME-0"), "import kWh"] = 0
    readings.loc[is_late & (readings["meter"] == "HOME-1"), ["import kWh", "export kWh"]] = 0.1, 0.3
    readings.to_csv(tmp_path / "readings.csv", index=False)

    options = {"register": tmp_path / "register.csv", "year": 2025, "out": tmp_path, "stderr": io.StringIO()}
    call_command("profiles", tmp_path / "readings.csv", **options)
    assert pd.read_csv(tmp_path / "typical-days.csv")["kwh"].to_numpy() == pytest.approx(np.full(72, 0.5))
    assert "HOME-0 is left out from 2025-01-06 to 2025-12-31: Disconnected." in options["stderr"].getvalue()


def test_a_build_leaves_out_the_smallest_customers_although_they_have_readings(db):
    """Art. 9: a customer with 1,000 kWh a year or less enters no characteristic profile."""
    small = [{"meter": f"SMALL-{kwh}", "tariff_group": 5, "annual_kwh": kwh} for kwh in (400, 1000, 1001)]
    point_ids = load_register(register_rows(4) + small)
    cycle = open_cycle()
    hourly_kwh = {code: 0.1 if code.startswith("SMALL") else 0.5 for code in point_ids}
    store_readings(
        {point_ids[code]: span(cycle.start, np.full(HOURS, kwh)) for code, kwh in hourly_kwh.items()}
    )

    built = build(cycle)
    # Four homes at 0.5 and the one of 1,001 kWh at 0.1. With all seven it would be 0.33.
    assert by_month(built) == ([0.42] * 12, [5] * 12)
    assert point_ids["SMALL-1000"] not in built.members["point_id"]

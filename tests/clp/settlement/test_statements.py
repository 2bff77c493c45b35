"""What a supplier can check: its points, the causes of a difference, and their value."""

import gzip
import io
from datetime import date, datetime

import pandas as pd
import pytest
from django.core.files.base import ContentFile

from clp.metering.operations import uploads
from clp.settlement.calc.holdings import largest_moves
from clp.settlement.models import Agreement, Settings
from clp.settlement.operations import batches
from portal.jobs.models import MadeFile
from portal.notifications.models import Notification
from tests.clp import support as clp
from tests.clp.settlement.support import (
    BILLS,
    CONTRACTS,
    MEMBERSHIPS,
    OCTOBER,
    codes_of,
    kwh_of,
    local_hours,
    publish_profile,
    send,
    settle,
)
from tests.support import make_user, shared

DETAILS = "meter,tariff_group,annual_kwh,interval_meter,supplier,status\n"
KINDS = "meter,billed_from,billed_to,billed_kwh,kind,cancelled\n"
HOURS = local_hours("2025-10-01", "2025-11-01")


def table(client, route="", **query):
    response = client.get(f"/api/v1/supplier-loads/{route}", {"format": "csv", **query})
    assert response.status_code == 200, response.text
    return pd.read_csv(io.BytesIO(response.content))


def test_bills_of_every_kind_by_file(system):
    """H1 is billed by its readings, with the register's multiplier. H3 gets a credit, then loses it again."""
    clp.load_register("meter,tariff_group,annual_kwh,supplier,multiplier\nH1,5,17520,alpha,40\n", OCTOBER)
    registers = "meter,billed_from,billed_to,day_start_reading,day_end_reading,"
    registers += "night_start_reading,night_end_reading\n"
    send("bills", registers + "H1,2025-10-01,2025-10-31,4570,4590,1000,1005\n")
    days = "H3,2025-10-01,2025-10-31"
    added = f"{days},-100,adjustment,\n{days},-30,adjustment,\n{days},700,Recovery,\n"
    send("bills", KINDS + f"{days},1200,,\n{days},5000,estimated,\n{added}")
    assert not send("bills", KINDS + added).notes
    run = settle(OCTOBER, True, release=False)
    assert (kwh_of(run)["alpha"], run.calculation.result.results["recovery_kwh"]) == (
        1000 + 1770,
        pytest.approx(700),
    )
    assert codes_of(run) == {"bill-without-registers"}

    send("bills", KINDS + f"{days},-30,adjustment,yes\n{days},,recovery,yes\n")
    assert kwh_of(settle(OCTOBER, True, release=False))["alpha"] == 1000 + 1100


def test_a_statement_lists_a_suppliers_points_and_a_brp_gets_its_days(system, client_as):
    send("bills", BILLS + "H1,2025-09-21,2025-10-10,1920\n")
    send("contracts", CONTRACTS + "H1,beta,2025-10-06,\n")
    send("memberships", MEMBERSHIPS + "beta,brp,2025-10-09,\nalpha,brp,2025-01-01,\n")
    clp.load_register(DETAILS + "H3,5,17520,no,alpha,disconnected\n", date(2025, 10, 11))
    run = settle(OCTOBER, True)
    alpha, brp = client_as("supplier", "alpha"), client_as("brp")

    shown = ["meter", "first_day", "last_day", "source", "kwh"]
    assert table(alpha, "statement/", run=run.pk)[shown].to_numpy().tolist() == [
        ["H1", "2025-10-01", "2025-10-05", "bill", 480],
        ["H3", "2025-10-01", "2025-10-10", "expected", 480],
    ]
    assert table(alpha, "statement/", run=run.pk, table="switches").to_numpy().tolist() == [
        ["H1", "2025-10-06", "lost"],
        ["H3", "2025-10-11", "lost"],
    ]
    assert alpha.get("/loads/statement/", {"run": run.pk, "supplier": "beta"}).status_code == 404
    assert "H3" in alpha.get("/loads/statement/", {"run": run.pk}).text

    # From 9 October there are 22 days and one of 25 hours.
    of_beta = table(brp, "statement/", run=run.pk, supplier="beta").groupby("meter")["kwh"].sum()
    assert of_beta.to_dict() == {"H1": 2 * 96 + 1009, "H2": 1105, "PLANT": 55_300}
    assert table(brp, run=run.pk, table="total")["total_kwh"].sum() == 960 + of_beta.sum()
    workbook = brp.get("/loads/file/", {"run": run.pk, "format": "xlsx"}).content
    hourly = pd.read_excel(io.BytesIO(workbook), "hourly", engine="calamine")
    assert hourly.loc[0, ["start_utc", "start_local"]].tolist() == [
        datetime(2025, 9, 30, 22),
        datetime(2025, 10, 1),
    ]
    assert "household" not in client_as("kostt").get("/api/v1/settlement-shapes/").text


def test_a_corrections_difference_by_cause_and_in_euros(system, client_as):
    ids, cycle = system
    settle(OCTOBER, True)
    send("contracts", CONTRACTS + "H1,beta,2025-10-30,\n")
    send("bills", BILLS + "H1,2025-10-01,2025-10-31,2978\n")
    clp.store_readings({ids["PLANT"]: clp.span(HOURS[0], [110] * 3)})
    clp.load_register(DETAILS + "H3,5,17520,no,alpha,disconnected\n", date(2025, 10, 29))
    send(
        "prices",
        "start,price_eur_mwh\n"
        + "".join(f"{hour.isoformat()},{100 if hour.hour < 12 else 200}\n" for hour in HOURS),
    )
    correction = settle(OCTOBER, True)

    dso = client_as("dso")
    hourly = table(dso, run=correction.pk, table="differences")
    causes = ["switches_kwh", "bills_kwh", "readings_kwh", "register_kwh", "shapes_kwh"]
    assert (hourly[causes].sum(axis=1) == hourly["difference_kwh"]).all()
    assert hourly.groupby("supplier")[causes].sum().to_numpy().tolist() == [
        [-96, 1393, 0, -144, 0],
        [96, 96, 30, 0, 0],
    ]
    # A household's day is 12 kWh at €100 and 36 at €200, or €8.40. The long day has one kWh more.
    alpha, beta = dso.get(correction.loads_url).context["differences"]
    assert (str(alpha.eur), str(beta.eur)) == ("201.70", "36.60")

    publish_profile(ids, 5, 5, date(2025, 10, 1), cycle)
    moved = table(dso, run=settle(OCTOBER, True).pk, table="differences")
    assert (moved["shapes_kwh"] == moved["difference_kwh"]).all()
    assert moved["difference_kwh"].abs().max() >= 2


def test_the_dso_sees_what_each_run_used_and_not_todays_inputs(system, client_as):
    bill = send("bills", BILLS + "H1,2025-10-01,2025-10-31,2978\n")
    settle(OCTOBER, True)
    batches.withdraw(make_user("dso"), bill)
    settle(OCTOBER, True, release=False)
    page = client_as("dso").get(
        "/consumption/", {"meter": "H1", "first_day": "2025-10-31", "last_day": "2025-11-01"}
    )
    used = [(str(line.basis), round(line.kwh)) for line in page.context["lines_used"]]
    assert used == [("Expected, from the register", 1489), ("Actual bill", 2978)]
    assert page.context["load"].totals["total_kwh"] == pytest.approx(96 + 48)


def test_a_supplier_that_has_left_keeps_its_past_months_and_their_corrections(system, client_as):
    alpha = client_as("supplier", "alpha")
    settle(OCTOBER, True)
    Agreement.objects.filter(organisation__code="alpha").update(last_day=date(2025, 10, 31))
    assert alpha.get("/api/v1/supplier-loads/").status_code == 404
    send("contracts", CONTRACTS + "H1,beta,2025-11-01,\nH3,beta,2025-11-01,\n")
    send("bills", BILLS + "H1,2025-10-01,2025-10-31,1500\n")
    correction = settle(OCTOBER, True)
    assert table(alpha, run=correction.pk)["difference_kwh"].sum() == pytest.approx(11, abs=16)
    assert table(alpha, "statement/", run=correction.pk)["kwh"].sum() == pytest.approx(1500 + 1489)
    assert Notification.objects.filter(user=alpha.user, url=correction.loads_url).exists()


def test_a_real_prosumers_year_reaches_its_suppliers_export_column(system, client_as):
    """The file goes in as it was published, with both changes of the clock."""
    path = shared("data", "solar", "aew_C.csv.gz")
    clp.load_register(
        "meter,tariff_group,annual_kwh,interval_meter,supplier,pv_kw\nC,5,15782,yes,gamma,30\n",
        date(2019, 1, 1),
    )
    Settings.objects.update(default_supplier=make_user("supplier", "gamma").organisation)
    options = {"meter": "C", "stamps": "end", "map": ["Grid_Supply_kW=import"]}
    file = ContentFile(gzip.decompress(path.read_bytes()), "site.csv")
    clp.done(uploads.deliver(make_user("dso"), file, "api", given=options)[0].job)
    runs = [settle(date(2019, month, 1), True) for month in range(1, 13)]

    dso = client_as("dso")
    lines = pd.concat(table(dso, "statement/", run=run.pk, supplier="gamma") for run in runs)
    # The file's first quarter-hour is of 2018. It lacks the year's last, so that hour is estimated.
    quarters_kwh = pd.read_csv(path)[["Grid_Supply_kW", "Grid_Feed-In_kW"]][1:-3] / 4
    import_kwh, export_kwh = quarters_kwh.sum()
    assert (lines["kwh"] - lines["estimated_kwh"]).sum() == pytest.approx(import_kwh, abs=1e-3)
    assert lines["export_kwh"].sum() == pytest.approx(export_kwh, abs=1e-3)
    assert round(export_kwh) == 17_538

    # Files hold whole kWh, and each day is rounded on its own.
    hourly = table(dso, first_day="2019-01-01", last_day="2019-12-31", supplier="gamma")
    assert len(hourly) == 8760
    assert hourly["export_kwh"].sum() == pytest.approx(17_538, abs=15)
    assert hourly["total_kwh"].sum() == pytest.approx(15_782, abs=15)


def test_a_job_makes_the_workbook_and_each_download_is_one_collection(system, client_as):
    run = settle(OCTOBER, True)
    alpha = client_as("supplier", "alpha")
    beta = client_as("supplier", "beta")

    def meters(client):
        response = client.get("/loads/statement/file/", {"run": run.pk, "format": "xlsx"})
        return pd.read_excel(io.BytesIO(response.content), engine="calamine")["meter"].tolist()

    assert [meters(client) for client in (alpha, beta, alpha)] == [
        ["H1", "H3"],
        ["H2", "PLANT"],
        ["H1", "H3"],
    ]
    assert (MadeFile.objects.count(), run.collections.count()) == (2, 3)


def test_the_points_that_moved_most_are_held_apart_by_supplier():
    columns = ["point", "supplier", "day_kwh", "night_kwh"]
    before = pd.DataFrame([(1, 7, 100, 20), (2, 7, 50, 0), (3, 7, 9, 0)], columns=columns)
    now = pd.DataFrame([(1, 7, 30, 10), (1, 8, 70, 0), (2, 7, 50.2, 0), (1, 7, -5, 0)], columns=columns)
    assert largest_moves(before, now, 5) == [(1, 7, 120, 35), (1, 8, None, 70), (3, 7, 9, None)]

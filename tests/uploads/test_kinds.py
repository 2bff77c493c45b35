"""What each kind of table says in its preview, and what its withdrawal uncovers."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from django.urls import reverse

from clp.settlement.models import Batch
from clp.settlement.queries.inputs import bills_touching
from clp.system.models import LoadUpload
from clp.system.queries.load import system_load
from clp.weather.models import District, WeatherUpload
from portal.calendar.models import Calendar, Holiday
from portal.casework.models import Case
from portal.casework.operations import act as act_on_case
from portal.uploads.models import TableUpload
from tariffs.revenue import operations as revenue
from tariffs.revenue.calc.parts import ASSET_CLASSES, DSO
from tariffs.revenue.queries import typed_inputs
from tariffs.revenue.uploads import inputs_template
from tests.clp.support import load_register
from tests.support import make_user, run_jobs
from tests.uploads.support import (
    FILES,
    as_file,
    bad_rows,
    confirm,
    figures,
    imported,
    listed,
    preview,
    warnings,
    withdraw,
)

BILLS = "meter,billed_from,billed_to,billed_kwh,cancelled,kind\n"
CONTRACTS = "meter,supplier,valid_from,valid_to,cancelled\n"


@pytest.fixture
def market(db):
    for code in ("alpha", "beta"):
        make_user("supplier", code)
        make_user("brp", f"{code}-brp")
    load_register("meter,tariff_group,annual_kwh\nA,5,3650\nB,5,3650\nSYN0000133,5,1\n")


def settlement_url(kind):
    return reverse("settlement:upload", args=[kind])


def billed_kwh():
    return sorted(bills_touching(date(2025, 1, 1), date(2026, 1, 1))["kwh"])


def test_bills(dso, market):
    url = settlement_url("bills")
    imported(dso, url, f"{BILLS}A,2025-01-01,2025-01-31,300,,\nB,2025-01-01,2025-01-31,400,,\n")
    rows = [
        "A,2025-01-01,2025-01-31,350,,",
        "B,2025-01-01,2025-01-31,,yes,",
        "A,2025-02-01,2025-02-28,280,,",
        "A,2025-01-01,2025-01-31,-20,,adjustment",
        "B,2025-03-01,2025-03-31,,yes,",
        "NOBODY,2025-01-01,2025-01-31,1,,",
        "B,2025-02-31,2025-03-31,1,,",
    ]
    second = imported(dso, url, BILLS + "\n".join(rows))
    assert list(figures(second).values()) == [2, 1, 1, 0.61, -0.09]
    assert listed(second, "Bills that are replaced") == [
        ["B", "2025-01-01", "2025-01-31", 400, None],
        ["A", "2025-01-01", "2025-01-31", 300, 350],
    ]
    assert list(bad_rows(second)) == [7, 8]
    assert "match nothing stored: 1" in " ".join(map(str, second.effect.notes))
    assert (billed_kwh(), warnings(second)) == ([-20, 280, 350], "")

    assert "1,000 times larger" in warnings(preview(dso, url, f"{BILLS}A,2025-04-01,2025-04-30,300000,,\n"))
    withdraw(dso, second)
    assert billed_kwh() == [300, 400]


def test_a_program_sends_the_same_bills_twice_and_withdraws_them_once(dso, market):
    for _again in range(2):
        dso.post(
            reverse("api:supplier-inputs", args=["bills"]),
            {"file": as_file(f"{BILLS}A,2025-01-01,2025-01-31,9,,")},
        )
        run_jobs()
    assert [batch.row_count for batch in Batch.objects.order_by("pk")] == [1, 0]
    dso.post(reverse("settlement:withdraw", args=[Batch.objects.last().pk]))
    assert billed_kwh() == []
    assert TableUpload.objects.filter(kind="bills").last().state == "withdrawn"


def test_contracts_and_memberships(dso, market):
    url = settlement_url("contracts")
    imported(dso, url, f"{CONTRACTS}A,beta,2025-06-01,,\nB,beta,2025-06-01,,\nB,alpha,2025-01-01,,\n")
    rows = (
        "A,beta,2025-03-01,,\nB,beta,2025-06-01,,yes\nB,beta,2025-08-01,,\nB,alpha,2025-01-01,2025-07-31,\n"
    )
    moved = imported(dso, url, CONTRACTS + rows)
    assert sorted(listed(moved, "Switches moved")) == [
        ["A", "BETA", "2025-06-01", "2025-03-01"],
        ["B", "BETA", "2025-06-01", "2025-08-01"],
    ]
    assert ["B", "2025-01-01", "ALPHA", None, "ALPHA", "2025-07-31"] in listed(moved, "Contracts that are")

    open_ended = preview(dso, url, (FILES / "contracts_error_cell.xlsx").read_bytes(), "contracts.xlsx")
    assert bad_rows(open_ended) == {2: "valid_to: The cell holds the spreadsheet error “#VALUE!”."}

    url = settlement_url("memberships")
    imported(dso, url, "supplier,brp,valid_from\nalpha,alpha-brp,2025-01-01\n")
    other = imported(dso, url, "supplier,brp,valid_from\nalpha,beta-brp,2025-01-01\n")
    assert listed(other, "Changes") == [["ALPHA", "2025-01-01", "ALPHA-BRP", "BETA-BRP", None]]
    withdraw(dso, other)


def test_prices(dso):
    url = settlement_url("prices")
    imported(dso, url, hourly("start,price", "2025-01-06", [90, 110]))
    per_kwh = imported(dso, url, hourly("start,price", "2025-01-06", ["0.09", "0.11", "0.1"]))
    assert list(figures(per_kwh).values()) == [1, 2, 0.1]
    assert "1,000 times smaller" in warnings(per_kwh)


def hourly(header, first_day, values, rest=""):
    hours = pd.date_range(first_day, periods=len(values), freq="h")
    return header + "".join(
        f"\n{hour:%Y-%m-%d %H:%M},{value}{rest}" for hour, value in zip(hours, values, strict=True)
    )


def test_system_load(dso):
    url = reverse("system:new-upload")
    header = "start,inflow_mwh,generation_mwh,outflow_mwh"
    clock = {"zone": "Europe/Belgrade"}

    def day_mwh(as_of=None):
        return np.nansum(system_load(date(2025, 1, 6), date(2025, 1, 7), as_of).kwh) / 1000

    first = hourly(header, "2025-01-06", [600] * 24, ",0,0")
    assert figures(imported(dso, url, first, **clock))["New hours"] == 24
    dso.post(url, {"file": as_file(first), **clock})
    assert LoadUpload.objects.count() == 1

    typo = imported(dso, url, hourly(header, "2025-01-06", [600, 6000, 610, 600], ",0,0"), **clock)
    assert listed(typo, "Corrected hours") == [
        ["2025-01-06 01:00", 600, 6000],
        ["2025-01-06 02:00", 600, 610],
    ]
    assert warnings(typo) == "At 2025-01-06 01:00 the load is 10 times the usual one."
    in_gwh = preview(dso, url, hourly(header, "2025-01-07", [0.6] * 24, ",0,0"), **clock)
    assert "1,000 times smaller" in warnings(in_gwh)
    withdraw(dso, typo)
    assert (day_mwh(), day_mwh(typo.record_ids[0])) == (14_400, 19_810)


def test_a_load_file_without_a_header_is_mapped_by_hand(dso):
    upload = preview(
        dso, reverse("system:new-upload"), "2025-01-06 00:00,500\n2025-01-06 00:15,700\n", zone="UTC"
    )
    answers = {"column_0": "start", "column_1": "inflow", "unit_inflow": "MW"}
    url = f"{reverse('uploads:columns', args=[upload.pk])}?header_row=0"
    dso.post(url, answers | {"fixed_generation": "0", "fixed_outflow": "0"})
    upload.refresh_from_db()
    assert figures(confirm(dso, upload))["MWh after"] == 300


def test_weather(dso):
    url = reverse("weather:new-upload")
    text = hourly("time,temperature_c", "2025-01-06", [1, 3])
    unnamed = dso.post(url, {"file": as_file(text), "zone": "UTC", "preview": "1"})
    assert "district" in unnamed.context["form"].errors
    for district in ("Peja", "Gjilan"):
        imported(dso, url, text, zone="UTC", district=district)

    both = "time,temperature_c,district\n2025-01-06 00:00,34,Peja\n2025-01-06 02:00,2,Gjilan\n"
    upload = imported(dso, url, both, zone="UTC")
    assert listed(upload, "Districts") == [["Gjilan", 1, 0, None, 2], ["Peja", 0, 1, 1, 34]]
    assert "In Peja the file differs" in warnings(upload)
    part_url = reverse("weather:upload", args=[upload.record_ids[0]])
    assert upload.get_absolute_url() in dso.get(part_url).text
    dso.post(part_url, {"reason": "One district"})
    withdraw(dso, upload)
    assert WeatherUpload.objects.counting().count() == 2


def test_two_people_who_edit_different_fields_of_a_district_lose_nothing(dso):
    url = reverse("weather:district", args=[District.objects.create(name="Peja", key="peja").pk])
    form = {"name": "Peja", "opened_as": dso.get(url).context["form"].opened_as}
    dso.post(url, form | {"latitude": 42.6, "longitude": 20.3})
    dso.post(url, form | {"name": "Pejë"})
    assert District.objects.filter(name="Pejë", latitude=42.6).exists()


def test_holidays_are_withdrawn_in_any_order_and_what_was_typed_since_stays(dso):
    url = reverse("calendar:upload")

    def names():
        return {holiday.day.day: holiday.name for holiday in Holiday.objects.filter(calendar__name="Own")}

    def send(content):
        return confirm(dso, preview(dso, url, content, name="Own"))

    first = send("date,name\n2030-03-01,One\n2030-03-02,Two\n2030-03-03,Three\n")
    second = send("date,name\n2030-03-01,Uno\n2030-03-02,\n")
    assert listed(second, "Renamed") == [["2030-03-01", "One", "Uno"]]
    calendar_url = Calendar.objects.get(name="Own").get_absolute_url()
    dso.post(calendar_url, {"day": "2030-03-03", "name": "Typed"})
    dso.post(calendar_url, {"day": "2030-03-03"})

    withdraw(dso, first)
    assert names() == {1: "Uno", 2: "Two", 3: "Typed"}
    withdraw(dso, second)
    assert names() == {3: "Typed"}


def test_an_energy_balance(dso, client_as):
    url = reverse("losses:upload", args=["2025-Q1"])
    header = "level,received_kwh,passed_down_kwh,sent_kwh,own_use_kwh\n"
    first = imported(dso, url, f"{header}10 kV,1000000,0,900000,0\n", "first.csv")
    case = Case.objects.get()
    in_mwh = imported(dso, url, f"{header}10 kV,1000,0,900,0\n", "second.csv")
    assert "1,000 times smaller" in warnings(in_mwh)
    assert client_as("kostt").get(in_mwh.get_absolute_url()).status_code == 404
    assert client_as("ero").get(in_mwh.get_absolute_url()).status_code == 404
    assert preview(dso, url, f"{header}10 kV,1000,0,900,0\n7 kV,1,0,1,0\n").state == "unclear"

    withdraw(dso, in_mwh)
    case.refresh_from_db()
    assert case.data["levels"][0]["received_kwh"] == 1_000_000
    assert [document.name for document in case.draft_documents.all()] == ["first.csv"]
    withdraw(dso, first)
    assert Case.objects.get().state == "withdrawn"
    for page in (
        case.get_absolute_url(),
        reverse("losses:balance", args=["2025-Q1"]),
        reverse("losses:company"),
    ):
        assert dso.get(page).status_code == 200

    filed = imported(dso, url, f"{header}10 kV,1000000,0,900000,0\n", "first.csv")
    act_on_case(dso.user, Case.objects.get(state="draft"), "submit")
    assert (
        "no longer a draft" in dso.post(reverse("uploads:withdraw", args=[filed.pk]), {"reason": "Late"}).text
    )


def test_revenue_inputs_and_assets(client_as):
    ero = client_as("ero")
    scenario = revenue.create(ero.user, "Own", 2026, 1)
    empty = typed_inputs(scenario)
    url = reverse("revenue:upload", args=[scenario.pk, "assets"])
    header = "part,name,asset_class,value_keur,years,service_date\n"
    asset_class = next(iter(ASSET_CLASSES))
    first = imported(ero, url, f"{header}{DSO},Lines,{asset_class},5000,20,\n")
    with_lines = typed_inputs(scenario)
    second = imported(
        ero,
        url,
        f"{header}{DSO},LINES,{asset_class},5000000,20,\n{DSO},No life,{asset_class},1,,\n",
    )
    assert ("1,000 times larger" in warnings(second), list(bad_rows(second))) == (True, [3])
    withdraw(ero, second)
    assert typed_inputs(scenario) == with_lines
    withdraw(ero, first)

    url = reverse("revenue:upload", args=[scenario.pk, "inputs"])
    part, name = next(row[:2] for row in inputs_template(empty, [DSO]).rows if "licence_fee" in row[1])
    upload = imported(ero, url, f"part,name,whole_period,2026\n{part},{name},,1234.5\n")
    assert listed(upload, "Changes")[0][2:] == ["2026", None, 1234.5]
    assert client_as("dso").get(upload.get_absolute_url()).status_code == 404
    withdraw(ero, upload)
    assert typed_inputs(scenario) == empty

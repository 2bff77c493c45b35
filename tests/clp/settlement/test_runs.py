import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from django.db import IntegrityError, transaction

from clp.register.models import ProfileGroup
from clp.register.operations.rules import save_group
from clp.settlement.models import Release, Settings, SupplierDay
from clp.settlement.operations import batches, runs
from clp.settlement.parameters import LOSS_SHARE
from clp.settlement.queries import released_balance
from portal.accounts.models import Organisation
from portal.errors import InputError
from portal.notifications.models import Notification
from portal.parameters.operations import set_value
from tests.clp import support as clp
from tests.clp.settlement.support import (
    BILLS,
    CONTRACTS,
    LONG_DAY,
    OCTOBER,
    codes_of,
    kwh_of,
    publish_profile,
    send,
    settle,
)
from tests.support import make_user


def table(client, **parameters):
    response = client.get("/loads/file/", {"format": "csv", **parameters})
    return pd.read_csv(io.BytesIO(response.content))


def test_daily_monthly_and_correction_each_show_their_difference(system, client_as):
    kostt = client_as("kostt")
    daily = settle(LONG_DAY)
    assert (kwh_of(daily), codes_of(daily)) == ({"alpha": 98, "beta": 2549}, set())

    send("bills", BILLS + "H1,2025-10-01,2025-10-31,14890\n")
    send("contracts", CONTRACTS + "H1,beta,2025-10-27,\n")
    monthly = settle(OCTOBER, True)
    assert kwh_of(monthly) == {"alpha": 1489 + 14890 - 2400, "beta": 74500 + 1489 + 2400}
    days = table(kostt, run=monthly.pk, table="daily").set_index(["supplier", "day"])
    long_day = days.loc["alpha", "2025-10-26"]
    assert long_day[["hours", "total_kwh", "unbilled_kwh", "difference_kwh"]].tolist() == [25, 539, 49, 441]
    assert days["difference_kwh"].count() == 2

    send("bills", BILLS + "H1,2025-10-01,2025-10-31,1489\n")
    correction = settle(OCTOBER, True)
    assert [str(run) for run in (monthly, correction)] == [
        "Monthly run for 2025-10",
        "Correction 1 for 2025-10",
    ]
    latest = table(kostt, first_day="2025-10-01", last_day="2025-10-31")
    assert set(latest["run"]) == {correction.pk}
    assert latest.groupby("supplier")["difference_kwh"].sum().to_dict() == {"alpha": -11241, "beta": -2160}
    assert table(kostt, run=daily.pk)["total_kwh"].sum() == 2647

    balance = released_balance(date(2025, 9, 30), date(2025, 11, 1))
    assert (balance.hours, balance.covered_hours, balance.run_ids) == (769, 745, [correction.pk])
    assert (balance.system_kwh, balance.residual_kwh) == (149_000, 74_500 - 3 * 1489)
    assert kostt.get(balance.url).status_code == 200
    assert released_balance(date(2025, 1, 1), date(2025, 2, 1)).residual_kwh is None


def test_the_rounded_files_add_up(system, client_as):
    send("bills", BILLS + "H1,2025-09-17,2025-10-19,333.3\nH2,2025-10-04,2025-11-02,777.7\n")
    run, kostt = settle(OCTOBER, True), client_as("kostt")
    hourly, balance = table(kostt, run=run.pk), table(kostt, run=run.pk, table="balance")
    assert (hourly[["metered_kwh", "profiled_kwh", "estimated_kwh"]].sum(axis=1) == hourly["total_kwh"]).all()
    suppliers = hourly.groupby("start_utc")["total_kwh"].sum().to_numpy()
    assert (suppliers + balance["residual_kwh"]).tolist() == [200] * 745
    book = pd.read_excel(
        io.BytesIO(kostt.get("/loads/file/", {"run": run.pk, "format": "xlsx"}).content),
        None,
        engine="calamine",
    )
    assert book["daily"]["total_kwh"].sum() == book["hourly"]["total_kwh"].sum() == suppliers.sum()


def test_bad_inputs_are_named_and_no_load_is_lost(system, client_as):
    clp.load_register("meter,tariff_group,annual_kwh,supplier\nX,5,17520,nobody\nY,5,17520,\n")
    send("bills", BILLS + "H2,2025-11-01,2025-11-10,4800\n")
    second = send("bills", BILLS + "H2,2025-11-05,2025-11-05,96\n")
    assert "overlap" in str(second.notes[0])
    run = settle(date(2025, 11, 5), release=False)
    named = {"unknown-supplier", "no-supplier", "overlapping-bills", "missing-inflow", "missing-readings"}
    assert codes_of(run) == named | {"bill-without-registers"}
    assert kwh_of(run) == {"alpha": 4 * 48, "beta": 96 + 2400}
    assert "residual_kwh" not in run.calculation.result.results
    dso = client_as("dso")
    assert table(dso, run=run.pk, table="balance")[["system_kwh", "residual_kwh"]].isna().all(axis=None)
    assert table(dso, run=run.pk)["estimated_kwh"].sum() == 2400
    assert b"unknown-supplier,X" in dso.get(f"/loads/runs/{run.pk}/points/").content
    assert b"Say why" in dso.post(f"/loads/runs/{run.pk}/release/").content
    assert dso.post(f"/loads/runs/{run.pk}/release/", {"note": "Due."}).status_code == 302

    batches.withdraw(dso.user, second)
    assert kwh_of(settle(date(2025, 11, 5), release=False))["beta"] == 480 + 2400
    Settings.objects.update(default_supplier=None)
    with pytest.raises(InputError, match="X has no known supplier"):
        settle(date(2025, 11, 5))


def test_contracts_overrule_the_register_from_the_first_one(system):
    send("contracts", CONTRACTS + "H2,ALPHA,2025-10-02,\nH2,beta,2025-10-03,2025-10-04\n")
    clp.load_register("meter,tariff_group,annual_kwh,supplier,valid_from\nH2,5,17520,alpha,2025-10-04\n")
    days = [settle(date(2025, 10, day), release=False) for day in range(1, 6)]
    assert [kwh_of(run)["beta"] - 2400 for run in days] == [48, 0, 48, 48, 0]
    assert [codes_of(run) for run in days[2:]] == [
        set(),
        {"supplier-conflict"},
        {"supplier-conflict", "no-supplier"},
    ]
    send("contracts", "meter,supplier,valid_from,cancelled\nH2,beta,2025-10-03,yes\n")
    assert kwh_of(settle(date(2025, 10, 3)))["beta"] == 2400


def test_a_bill_adds_up_across_a_new_publication_and_by_register(system, client_as):
    ids, cycle = system
    publish_profile(ids, 5, 5, date(2025, 10, 2), cycle)
    send("bills", "meter,billed_from,billed_to,day_kwh,night_kwh\nH1,2025-10-01,2025-10-02,650,62\n")
    period = {"meter": "H1", "first_day": "2025-10-01", "last_day": "2025-10-02"}
    kwh = [row["total_kwh"] for row in client_as("dso").get("/api/v1/consumption/", period).json()["rows"]]
    # Scaled to a mean of 1, the day hours weigh 17.5 + 15 and the night hours 6.5 + 9.
    assert kwh[:24] == [2] * 7 + [10] * 5 + [30] * 10 + [6] * 2
    assert kwh[24:] == [4] * 7 + [20] * 15 + [4] * 2


def test_a_bill_keeps_the_group_of_its_last_day(system):
    """Street lights have no profile here. H1 becomes one on the day after its bill, H3 on its last day."""
    lights = "meter,tariff_group,annual_kwh,supplier,valid_from\n"
    clp.load_register(lights + "H1,8,17520,alpha,2025-10-11\nH3,8,17520,alpha,2025-10-10\n")
    send("bills", BILLS + "H1,2025-10-01,2025-10-10,480\nH3,2025-10-01,2025-10-10,2400\n")
    first_day = SupplierDay.objects.get(run_day__run=settle(OCTOBER), supplier__code="alpha")
    # H1 takes 1 and 3 kWh an hour as a household, and H3 an even 10.
    assert np.sum(first_day.kwh, axis=0).tolist() == [11] * 12 + [13] * 12


def test_a_set_loss_share_needs_its_parameter_and_leaves_that_residual(system):
    Settings.objects.update(use_loss_share=True)
    with pytest.raises(InputError, match="no value"):
        settle(LONG_DAY)
    set_value(make_user("ero"), LOSS_SHARE, 20, OCTOBER, "A test.")
    run = settle(LONG_DAY)
    assert kwh_of(run) == {"alpha": 25 * 40, "beta": 25 * 120}
    assert codes_of(run) == {"correction-factor"}


def test_a_release_is_final_notified_and_in_order(system):
    stale, run = settle(OCTOBER, True, release=False), settle(LONG_DAY)
    told = Notification.objects.filter(url=run.loads_url).values_list("user__organisation__code", flat=True)
    assert set(told) == {"ero", "kostt", "alpha", "beta"}
    for refused, cause in [(run, "already"), (stale, "released since")]:
        with pytest.raises(InputError, match=cause):
            runs.release(None, refused)
    for rows in (SupplierDay.objects.all(), Release.objects.all()):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            rows.delete()
    settle(OCTOBER, True)
    with pytest.raises(InputError, match="whole month"):
        settle(LONG_DAY)
    with pytest.raises(InputError, match="not ended"):
        runs.start(None, date(2099, 1, 1), False)


def test_a_supplier_who_loses_every_customer_is_sent_zeros(system):
    settle(LONG_DAY)
    send("contracts", CONTRACTS + "H1,beta,2025-10-01,\nH3,beta,2025-10-01,\n")
    row = SupplierDay.objects.get(
        run_day__run=settle(LONG_DAY), supplier=Organisation.objects.get(code="alpha")
    )
    assert (row.kwh, sum(row.previous_kwh)) == ([[0] * 25] * 4, 98)


def test_a_month_follows_a_change_of_the_groups_from_its_day(system):
    """From 21 October the households' group ends below them, and the group above has no profile."""
    group = ProfileGroup.objects.get(code="household-3")
    group.up_to_kwh = 15_000
    save_group(make_user("dso"), group, date(2025, 10, 21))
    assert kwh_of(settle(OCTOBER, True))["alpha"] == 2 * (20 * 48 + 2 * (11 * 24 + 1))

"""Mistakes on their way to a supplier, and inputs that change under a run."""

import io
from datetime import date, timedelta

import pandas as pd
import pytest
from django.core.files.base import ContentFile
from django.db import connection

from clp.metering.operations.edits import edit
from clp.register.models import Point
from clp.settlement.models import Run, Settings
from clp.settlement.operations import batches, runs
from clp.settlement.parameters import DAY_REGISTER, LIMITS, LOSS_SHARE
from clp.settlement.queries.used import Used
from clp.settlement.verifications import packed_bills, released_loads
from clp.system.operations import upload_load
from portal.accounts.models import Organisation
from portal.calculations.models import Calculation
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.errors import InputError
from portal.notifications.models import Notification
from portal.parameters.operations import set_value
from portal.safeguards.models import Supersession
from portal.safeguards.operations import review_released
from portal.safeguards.queries import changes_under, open_supersessions
from tests.clp import support as clp
from tests.clp.settlement.support import (
    BILLS,
    CONTRACTS,
    OCTOBER,
    kwh_of,
    local_hours,
    publish_profile,
    rolled_back,
    send,
    send_system_load,
    settle,
)
from tests.clp.settlement.test_schedule import alerts, tick
from tests.safeguards.support import colleague, opened, require_second_person
from tests.support import make_user

DAY = timedelta(days=1)
TUESDAY, WEDNESDAY = date(2025, 10, 14), date(2025, 10, 15)
NOON = local_midnight(WEDNESDAY, KOSOVO_ZONE) + timedelta(hours=12)
DETAILS = "meter,tariff_group,annual_kwh,interval_meter,supplier"


def errors_of(day, whole_month=False):
    return {error.code for error in settle(day, whole_month, release=False).errors}


def type_readings(code, start, kwh):
    point = Point.objects.get(code=code)
    edit(make_user("dso"), point, start, start + timedelta(hours=len(kwh)), "A test.", kwh=kwh)


def type_system_load(mwh, hours):
    rows = "".join(f"{hour.isoformat()},{mwh},0,0\n" for hour in hours)
    text = f"start,inflow_mwh,generation_mwh,outflow_mwh\n{rows}"
    upload_load(make_user("dso"), ContentFile(text.encode(), "typed.csv"), step_minutes=60)


def set_annual_kwh(code, kwh, tariff_group=5):
    clp.load_register(f"{DETAILS}\n{code},{tariff_group},{kwh},no,alpha\n", OCTOBER)


def bills_of_all(first, last, kwh):
    return send(
        "bills", BILLS + "".join(f"{code},2025-{first},2025-{last},{kwh}\n" for code in ("H1", "H2", "H3"))
    )


def add_large_customer():
    """Then a household or a part of the plant is too little for a change of a quarter."""
    ids = clp.load_register(
        f"{DETAILS}\nMILL,2,87600000,yes,beta\nTOWN,2,8760000,no,alpha\n", date(2025, 1, 1)
    )
    clp.store_readings({ids["MILL"]: clp.span(local_hours("2025-10-01", "2025-10-02")[0], [1000] * 745)})
    type_system_load(10, local_hours("2025-10-01", "2025-11-01"))


WHOLE_DAY = local_hours("2025-10-15", "2025-10-16")
MISTAKES = [
    ("implausible-reading", lambda: type_readings("PLANT", NOON, [3000])),
    ("implausible-bill", lambda: send("bills", BILLS + "H1,2025-10-01,2025-10-31,457200\n")),
    ("implausible-bill", lambda: send("bills", BILLS + "H1,2025-09-01,2025-09-30,457200\n")),
    ("implausible-bill", lambda: bills_of_all("10-01", "10-31", 1_489_000)),
    ("implausible-bill", lambda: bills_of_all("10-01", "10-31", 1.489)),
    ("implausible-bill", lambda: bills_of_all("09-01", "09-30", 1.44)),
    ("implausible-system-load", lambda: type_system_load(100, WHOLE_DAY[:1])),
    ("implausible-system-load", lambda: type_system_load(1, WHOLE_DAY[:1])),
    ("implausible-system-load", lambda: type_system_load(100, WHOLE_DAY)),
    ("implausible-system-load suppliers-exceed-system", lambda: type_system_load(1, WHOLE_DAY)),
    ("implausible-annual-energy large-change", lambda: set_annual_kwh("H1", 17_520_000)),
    ("implausible-annual-energy large-change", lambda: set_annual_kwh("TOWN", 8760, 2)),
    ("implausibly-low-reading", lambda: type_readings("PLANT", WHOLE_DAY[0], [2.5] * 24)),
    ("large-change", lambda: type_readings("MILL", WHOLE_DAY[0], [1400] * 24)),
]


def test_each_mistake_is_an_error_of_the_next_day(system):
    add_large_customer()
    assert not settle(TUESDAY).errors
    for codes, make_mistake in MISTAKES:
        with rolled_back():
            make_mistake()
            assert errors_of(WEDNESDAY) >= set(codes.split())


def test_ordinary_events_are_no_errors(system):
    """Switches, a first bill at half the register's level, an empty house, a new plant and a cold day."""
    assert not settle(TUESDAY).errors
    send("contracts", CONTRACTS + "PLANT,alpha,2025-10-15,\nH1,beta,2025-10-15,\n")
    assert not settle(WEDNESDAY).errors
    send("bills", BILLS + "H1,2025-09-01,2025-09-30,720\nH2,2025-09-01,2025-09-30,0\n")
    clp.load_register(f"{DETAILS}\nNEW,2,438000,yes,beta\n", WEDNESDAY + DAY)
    assert not settle(WEDNESDAY + DAY).errors
    cold_day = local_hours("2025-10-17", "2025-10-18")
    type_system_load(0.26, cold_day)
    type_readings("PLANT", cold_day[0], [150] * 24)
    assert not settle(WEDNESDAY + 2 * DAY).errors
    assert not settle(OCTOBER, True).errors


def test_a_threshold_is_a_dated_parameter_and_a_loss_share_does_not_spread_a_typing_error(system):
    Settings.objects.update(use_loss_share=True)
    set_value(make_user("ero"), LOSS_SHARE, 47, OCTOBER, "A test.")
    type_system_load(0.23, WHOLE_DAY[:1])
    assert errors_of(WEDNESDAY) == {"correction-factor"}
    [highest] = [limit for limit in LIMITS if limit.key == "settlement.highest_factor"]
    set_value(make_user("ero"), highest, 10, WEDNESDAY, "A test.")
    assert (errors_of(TUESDAY), errors_of(WEDNESDAY)) == ({"correction-factor"}, set())
    type_system_load(2, WHOLE_DAY[:1])
    assert errors_of(WEDNESDAY) >= {"correction-factor", "implausible-system-load"}


def test_the_schedule_stops_at_an_error_and_settles_again_when_it_is_mended(system):
    Settings.objects.update(scheduled_from=WEDNESDAY)
    wrong = send("bills", BILLS + "H1,2025-10-01,2025-10-31,457200\n")
    tick("2025-10-16 06:00")
    assert ("waits for your release" in alerts()[0], Run.objects.get().is_released) == (True, False)
    tick("2025-10-17 06:00")
    batches.withdraw(make_user("dso"), wrong)
    tick("2025-10-17 06:05")
    released = Run.objects.exclude(release=None)
    assert [kwh_of(run)["alpha"] for run in released] == [96, 96]


def test_a_reading_of_99999_is_held_or_stops_the_run(system, client_as):
    """It is 42 times the plant's day, which is not held, and far more of a small meter's."""
    ids = clp.load_register(f"{DETAILS}\nSHOP,2,8760,yes,alpha\n", OCTOBER)
    clp.store_readings({ids["SHOP"]: clp.span(local_hours("2025-10-01", "2025-10-02")[0], [1] * 745)})
    type_readings("SHOP", NOON, [99_999])
    run = settle(WEDNESDAY, release=False)
    [held] = client_as("dso").get(f"/loads/runs/{run.pk}/release/").context["overview"].held_readings
    assert (kwh_of(run)["alpha"], run.errors, "SHOP" in str(held.text)) == (96 + 24, [], True)
    type_readings("PLANT", NOON, [99_999])
    assert errors_of(WEDNESDAY) == {"implausible-reading", "suppliers-exceed-system"}


def test_readings_typed_for_a_meter_that_never_had_an_upload_count(system):
    clp.load_register(f"{DETAILS}\nNEW,2,8760,yes,alpha\n", OCTOBER)
    type_readings("NEW", WHOLE_DAY[0], [2] * 24)
    assert kwh_of(settle(WEDNESDAY))["alpha"] == 96 + 48


def test_only_what_touches_a_run_makes_it_stale(system):
    ids, cycle = system
    ero = make_user("ero")
    send("bills", BILLS + "H1,2025-10-01,2025-10-31,1489\n")
    contracts = send("contracts", CONTRACTS + "H3,beta,2025-10-01,\n")
    run = settle(WEDNESDAY, release=False)
    next_midnight = WHOLE_DAY[0] + DAY
    elsewhere = [
        lambda: type_readings("PLANT", next_midnight, [90]),
        lambda: type_readings("H1", NOON, [9]),
        lambda: send("bills", BILLS + "H1,2025-10-01,2025-10-31,1489\nH1,2025-09-01,2025-09-30,5\n"),
        lambda: send("bills", BILLS + "H2,2025-10-16,2025-10-31,700\n"),
        lambda: batches.withdraw(make_user("dso"), send("bills", BILLS + "H2,2025-10-01,2025-10-15,7\n")),
        lambda: send("contracts", CONTRACTS + "H1,beta,2025-10-16,\nH3,alpha,2025-09-01,\n"),
        lambda: clp.load_register(f"{DETAILS}\nH1,5,9000,no,alpha\n", WEDNESDAY + DAY),
        lambda: send_system_load("2025-10-15", "2025-11-03"),
        lambda: publish_profile(ids, 2, 2, date(2025, 11, 1), cycle),
        lambda: Settings.objects.update(default_supplier=Organisation.objects.get(code="beta")),
    ]
    for change in elsewhere:
        change()
        assert changes_under(run) == []

    touching = {
        "Readings were edited": lambda: type_readings("PLANT", NOON, [90]),
        "Bills for these days": lambda: send("bills", BILLS + "H3,2025-10-15,2025-10-15,40\n"),
        "expected energy": lambda: send("bills", BILLS + "H3,2025-09-01,2025-09-30,900\n"),
        "Contracts": lambda: batches.withdraw(make_user("dso"), contracts),
        "register": lambda: set_annual_kwh("H3", 9000),
        "system load": lambda: type_system_load(0.21, WHOLE_DAY[:1]),
        "Day register": lambda: set_value(ero, DAY_REGISTER[0], 6, OCTOBER, "A test."),
        "settings": lambda: Settings.objects.update(use_loss_share=True),
    }
    for words, change in touching.items():
        with rolled_back():
            change()
            assert [words in str(text) for text in changes_under(run)] == [True]
            with pytest.raises(InputError, match="Calculate it again"):
                runs.release(make_user("dso"), run, "No note overrides this.")


def test_a_run_of_the_first_release_is_held_against_what_it_recorded(system):
    run = settle(WEDNESDAY)
    kept = [name for name, field in Used.model_fields.items() if field.is_required()]
    recorded = {name: value for name, value in run.calculation.inputs.items() if name in kept}
    run.calculation = Calculation(inputs=recorded, outcome=run.calculation.outcome)
    send("bills", BILLS + "H3,2025-09-01,2025-09-30,900\n")
    assert changes_under(run) == []
    send("contracts", CONTRACTS + "H3,beta,2025-10-01,\n")
    type_readings("PLANT", NOON, [90])
    assert len(changes_under(run)) == 2


def test_back_dated_switches_give_one_task_with_their_size_until_the_month_is_corrected(system, client_as):
    dso, alpha = make_user("dso"), client_as("supplier", "alpha")
    for back in range(3):
        settle(WEDNESDAY - back * DAY)
    send("contracts", CONTRACTS + "H1,beta,2025-10-01,\n")
    review_released()
    assert (Supersession.objects.count(), open_supersessions(dso).count()) == (3, 1)

    month = settle(OCTOBER, True)
    send("contracts", CONTRACTS + "H3,beta,2025-10-17,\n")
    review_released()
    review_released()
    [task] = open_supersessions(dso)
    assert (task.result, "ALPHA would go from 1489 to 768 kWh" in str(task.difference)) == (month, True)
    assert "Superseded in its inputs" in alpha.get(month.loads_url).text
    assert alpha.get("/api/v1/supplier-loads/runs/").json()["results"][0]["superseded"]
    assert alpha.get("/api/v1/supplier-loads/", {"run": month.pk}).json()["rows"][0]["superseded"]

    settle(OCTOBER, True)
    review_released()
    assert not open_supersessions(dso)


def test_an_error_needs_a_reason_and_a_second_person_and_recipients_see_the_reason(system, client_as, client):
    require_second_person()
    first, alpha = client_as("dso"), client_as("supplier", "alpha")
    settle(TUESDAY)
    type_readings("PLANT", WHOLE_DAY[0], [1600] * 24)
    run = settle(WEDNESDAY, release=False)
    url = f"/loads/runs/{run.pk}/release/"
    page = first.get(url)
    [moved] = page.context["overview"].causes.movements
    assert ("Suppliers take 38,544 kWh" in page.text, moved.label, moved.change) == (
        True,
        "PLANT (beta)",
        36000,
    )

    assert "Say why" in first.post(url, opened(first, url)).text
    for _attempt in range(2):
        first.post(url, opened(first, url, note="A trial of the furnace."))
        assert not Run.objects.get(pk=run.pk).is_released
    client.force_login(colleague("dso"))
    client.post(url, opened(client, url))

    told = Notification.objects.get(user=alpha.user, url=run.loads_url)
    csv = alpha.get("/loads/file/", {"run": run.pk, "format": "csv"}).content
    seen = [
        str(told.text),
        alpha.get("/loads/").text,
        pd.read_csv(io.BytesIO(csv))["released_despite_errors"][0],
    ]
    assert ["A trial of the furnace." in text for text in seen] == [True] * 3
    assert "PLANT" not in seen[1]
    with pytest.raises(InputError, match="second person"):
        settle(OCTOBER, True)


def test_two_people_saving_the_settings_lose_nothing(system, client_as, client):
    first, url = client_as("dso"), "/loads/runs/settings/"
    client.force_login(colleague("dso"))
    forms = [opened(first, url, deadline_at="09:30", unit="KWH"), opened(client, url, process_type="A06")]
    first.post(url, forms[0])
    client.post(url, forms[1])
    saved = Settings.current()
    assert (str(saved.deadline_at), saved.xml_codes["unit"], saved.xml_codes["process_type"]) == (
        "09:30:00",
        "KWH",
        "A06",
    )


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("settlement_supplierday", "kwh[4][1] = kwh[4][1] + 5", "do not add up"),
        ("settlement_bill", "kwh = 2000", "differ from the stored ones"),
        ("settlement_billpack", "bills = ''", "now give other loads"),
    ],
)
def test_verify_notices_a_row_changed_behind_the_sites_back(system, table, change, words):
    send("bills", BILLS + "H1,2025-10-01,2025-10-31,1000\n")
    settle(WEDNESDAY)
    assert [checked.differences for checked in released_loads()] == [[]]
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute(f"ALTER TABLE {table} DISABLE TRIGGER append_only; UPDATE {table} SET {change}")
    differences = [text for checked in [*released_loads(), *packed_bills()] for text in checked.differences]
    assert words in str(differences[0])


def test_export_in_the_wrong_unit_stops_its_run_and_those_that_expect_it_to_go_on(system):
    def stops(day, whole_month=False):
        return "implausible-export" in {
            error.code for error in settle(day, whole_month, release=False).errors
        }

    bills = "meter,billed_from,billed_to,billed_kwh,export_kwh\n"
    send("bills", bills + "H1,2025-10-01,2025-10-31,1400,540000\n")
    assert stops(OCTOBER, True)
    assert stops(date(2025, 11, 3))

    # A large roof is vouched for by putting it into the register.
    send("bills", bills + "H1,2025-10-01,2025-10-31,1400,20000\n")
    for pv_kw, is_stopped in [(5, True), (200, False)]:
        clp.load_register(
            f"meter,tariff_group,annual_kwh,interval_meter,supplier,pv_kw,valid_from\nH1,5,17520,no,alpha,{pv_kw},2025-10-01\n"
        )
        assert stops(OCTOBER, True) == is_stopped

from datetime import date, datetime
from zoneinfo import ZoneInfo

from clp.settlement.duties import duties
from clp.settlement.models import Run, Settings
from clp.settlement.operations import runs
from clp.settlement.operations.schedule import keep_timetable
from portal.navigation import todos_for
from portal.notifications.models import Notification
from tests.clp.settlement.support import BILLS, LONG_DAY, OCTOBER, send
from tests.support import make_user, run_jobs


def tick(text):
    keep_timetable(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Belgrade")))
    run_jobs()


def alerts():
    """What the DSO was told, apart from the warnings of its uploads."""
    texts = (str(notice.text) for notice in Notification.objects.filter(user__role="dso").order_by("pk"))
    return [text for text in texts if "was imported" not in text]


def test_yesterday_is_settled_and_released_once_each_morning(system):
    tick("2025-10-27 07:00")
    Settings.objects.update(scheduled_from=LONG_DAY)
    tick("2025-10-27 05:59")
    assert not Run.objects.exists()
    for time in ["06:00", "06:05", "11:00"]:
        tick(f"2025-10-27 {time}")
    assert (Run.objects.get().first_day, Run.objects.get().is_released, alerts()) == (LONG_DAY, True, [])
    tick("2025-10-30 06:00")
    assert Run.objects.exclude(release=None).count() == 4


def test_errors_hold_a_run_back_until_they_are_mended(system):
    Settings.objects.update(scheduled_from=LONG_DAY)
    send("bills", BILLS + "H1,2025-10-01,2025-10-26,9\nH1,2025-10-25,2025-10-27,9\n")
    for time in ["06:00", "09:59", "10:00", "10:05"]:
        tick(f"2025-10-27 {time}")
    waits, late = alerts()
    assert ("Bills overlap" in waits, late) == (True, "The supplier loads of 2025-10-26 are late for KOSTT.")
    assert Run.objects.get().get_absolute_url() in [todo.url for todo in todos_for(make_user("dso"))]
    assert [duty.state_on(date(2025, 10, 27)) for duty in duties(date(2025, 10, 27))] == ["overdue"]
    send("bills", "meter,billed_from,billed_to,cancelled\nH1,2025-10-25,2025-10-27,yes\n")
    tick("2025-10-27 10:10")
    assert [run.is_released for run in Run.objects.all()] == [True, False]
    assert [duty.state_on(date(2025, 10, 27)) for duty in duties(date(2025, 10, 27))] == ["late"]


def test_staff_hear_of_missing_inputs(system):
    Settings.objects.update(scheduled_from=date(2025, 11, 10))
    tick("2025-11-11 06:00")
    assert ["released with warnings. System load is missing" in alert for alert in alerts()] == [True]


def test_staff_hear_of_a_run_that_could_not_be_calculated(db):
    make_user("dso")
    Settings.objects.create(scheduled_from=LONG_DAY)
    for time in ["06:00", "06:05", "06:10"]:
        tick(f"2025-10-27 {time}")
    assert ["register is empty" in alert for alert in alerts()] == [True]


def test_the_month_and_its_correction_follow_by_business_days(system, monkeypatch):
    monkeypatch.setattr("clp.settlement.operations.schedule.CATCH_UP_DAYS", 0)
    Settings.objects.update(scheduled_from=OCTOBER)
    october = Run.objects.filter(first_day=OCTOBER)
    tick("2025-11-04 12:00")
    assert not october.exists()
    # November 2025 starts on a Saturday: its third business day is the 5th, and its fifth the 7th.
    tick("2025-11-05 12:00")
    assert [duty.due for duty in duties(date(2025, 11, 5)) if duty.key == "loads-2025-10"] == [
        date(2025, 11, 7)
    ]
    tick("2025-11-08 12:00")
    assert ["waits for your release" in alerts()[0], "2025-10 are late" in alerts()[1]] == [True, True]
    runs.release(None, october.get())
    for day in ["2025-12-20", "2026-01-20", "2026-01-21"]:
        tick(f"{day} 12:00")
    assert [run.kind for run in october] == ["correction", "monthly"]
    for day, count in [("2026-04-20", 2), ("2026-05-20", 3)]:
        tick(f"{day} 12:00")
        assert october.all().count() == count


def test_settings_are_checked_and_saved(client_as):
    dso, url = client_as("dso"), "/loads/runs/settings/"
    values = {field.name: field.value() or "" for field in dso.get(url).context["form"]}
    wrong = values | {"area": "10Y1001C--00100A", "process_type": "x"}
    assert dso.post(url, wrong).context["form"].errors.keys() == {"area", "process_type"}
    assert "before the deadline" in dso.post(url, values | {"run_at": "11:00"}).text
    dso.post(url, values | {"deadline_at": "09:30", "unit": "KWH"})
    assert (str(Settings.current().deadline_at), Settings.current().xml_codes["unit"]) == ("09:30:00", "KWH")

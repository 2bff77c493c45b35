from datetime import date

from django.core.files.base import ContentFile

from clp import synthetic
from clp.profiles.models import Build
from clp.synthetic.system import load_csv
from clp.system.operations import start_analysis, upload_load
from portal.accounts.models import Role
from portal.calendar.calc import KOSOVO_ZONE, local_midnight
from portal.demonstration import Demo, demo_step


def _upload(demo: Demo, first_day: date, end_day: date) -> None:
    content = load_csv(
        synthetic.register(), *(local_midnight(day, KOSOVO_ZONE) for day in (first_day, end_day))
    )
    upload_load(demo.user(Role.DSO), ContentFile(content, f"synthetic-system-load-{first_day.year}.csv"))


@demo_step(52, "the cycle's system load")
def cycle_load(demo: Demo) -> None:
    _upload(demo, date(demo.year, 1, 1), date(demo.year + 1, 1, 1))


@demo_step(53, "the system analysis")
def analysis(demo: Demo) -> None:
    if build := Build.objects.filter(cycle__first_day__year=demo.year).first():
        demo.wait(start_analysis(demo.user(Role.DSO), build))


@demo_step(100, "this year's system load")
def recent_load(demo: Demo) -> None:
    if demo.today > date(demo.year + 1, 1, 1):
        _upload(demo, date(demo.year + 1, 1, 1), demo.today)

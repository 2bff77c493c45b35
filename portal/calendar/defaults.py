from portal.calendar import kosovo
from portal.calendar.models import KOSOVO, Calendar, Holiday


def install() -> None:
    calendar, is_new = Calendar.objects.get_or_create(name=KOSOVO)
    if is_new:
        Holiday.objects.bulk_create(
            Holiday(calendar=calendar, day=day, name=name)
            for day, name in kosovo.named_holidays(kosovo.YEARS).items()
        )

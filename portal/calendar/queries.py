from portal.calendar.calc import Holidays
from portal.calendar.models import KOSOVO, Calendar, Holiday


def holidays_of(calendar: Calendar | None = None) -> Holidays:
    """A calendar's days off, as staff have edited them; Kosovo's by default."""
    days = calendar.holidays.all() if calendar else Holiday.objects.filter(calendar__name=KOSOVO)
    return Holidays.of(days.values_list("day", flat=True))

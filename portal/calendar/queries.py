from portal.calendar.calc import Holidays
from portal.calendar.models import KOSOVO, Calendar, Holiday
from portal.memo import once_a_page


def holidays_of(calendar: Calendar | None = None) -> Holidays:
    """A calendar's days off, as staff have edited them; Kosovo's by default."""
    days = calendar.holidays.all() if calendar else Holiday.objects.filter(calendar__name=KOSOVO)
    return once_a_page(("holidays", calendar), lambda: Holidays.of(days.values_list("day", flat=True)))

"""Kosovo's days off on weekdays, against the calendars that its government published."""

from datetime import date

import pytest

from portal.calendar.kosovo import named_holidays
from portal.calendar.models import Holiday

PUBLISHED = {
    2018: "01-01 01-02 01-08 02-19 04-02 04-09 05-01 05-09 06-15 08-21 12-25",
    2019: "01-01 01-02 01-07 02-18 04-09 04-22 04-29 05-01 05-09 06-04 08-12 12-25",
    2022: "01-03 01-04 01-07 02-17 04-11 04-18 04-25 05-02 05-03 05-09 07-11 12-26",
    2024: "01-01 01-02 01-08 02-19 04-01 04-09 04-10 05-01 05-06 05-09 06-17 12-25",
}


@pytest.mark.parametrize("year", PUBLISHED)
def test_the_days_off_are_those_that_were_published(year):
    days_off = [f"{day:%m-%d}" for day in named_holidays([year]) if day.weekday() < 5]
    assert days_off == PUBLISHED[year].split()


def test_two_easters_on_one_day_give_one_day_off():
    assert [day.day for day in named_holidays([2014]) if day.month == 4] == [9, 20, 21]


def test_ero_is_asked_to_remove_a_false_day_that_is_already_stored(client_as):
    ero = client_as("ero")
    assert "Remove working days" not in ero.get("/desk/").text
    calendar = Holiday.objects.first().calendar
    stored = Holiday.objects.create(
        calendar=calendar, day=date(2018, 4, 10), name="Orthodox Easter (observed)"
    )
    assert "Remove working days" in ero.get("/desk/").text
    ero.post(f"/holidays/days/{stored.pk}/remove/")
    assert "Remove working days" not in ero.get("/desk/").text

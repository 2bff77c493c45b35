"""The question about an upload's unit, where Sundays and holidays are far below working days."""

from datetime import date

import numpy as np
import pytest

from clp.metering.calc.doubts import Witness, question_about
from clp.metering.calc.spans import MICRO, Span, minute_of
from clp.metering.calc.thresholds import Thresholds
from portal.calendar.calc import KOSOVO_ZONE
from portal.calendar.models import KOSOVO, Calendar
from tests.clp.metering.support import homes, midnight, send

# 24 kWh when it is closed, and 104 kWh when it is open.
CLOSED = np.tile([0.9, 1.1], 12)
OPEN = CLOSED + np.repeat([0, 8, 0], [7, 10, 7])
WEEK = [OPEN] * 5 + [CLOSED] * 2
OFFICES = [f"O{number}" for number in range(6)]
# Days count from a Monday. The holiday is a Wednesday.
MONDAY = 14
HOLIDAY = 16
SUNDAY = 20
HOLIDAYS = {date(2025, 1, 22)}


def hourly(day, kwh):
    return [Span(minute_of(midnight(day)), 60, np.rint(np.ravel(kwh) * MICRO).astype(int))]


@pytest.mark.parametrize(
    ("day", "kwh", "words"),
    [
        (SUNDAY, CLOSED * 4, "about 4 times"),
        (HOLIDAY, CLOSED * 4, "about 4 times"),
        (MONDAY, OPEN * 4, "about 4 times"),
        (MONDAY, OPEN / 4, "about 1/4 of"),
        (SUNDAY, CLOSED / 4, "about 1/4 of"),
        (MONDAY, np.array(WEEK) * 4, "about 4 times"),
        (SUNDAY, CLOSED, None),
        (MONDAY, OPEN, None),
        (HOLIDAY, CLOSED, None),
        (MONDAY, WEEK, None),
        pytest.param(HOLIDAY, OPEN, None, id="work on a holiday"),
        pytest.param(MONDAY, CLOSED, None, id="a day off that the calendar lacks"),
    ],
)
def test_a_day_is_compared_with_days_of_its_type(day, kwh, words):
    office = Witness(hourly(day, kwh), hourly(0, WEEK * 2), annual_kwh=30_000)
    question = question_about([office] * 6, KOSOVO_ZONE, Thresholds(), HOLIDAYS)
    assert words in str(question.message) if words else question is None


def test_a_holidays_file_in_kw_waits_and_the_true_one_does_not(db):
    homes(*OFFICES, annual_kwh=30_000)
    Calendar.objects.get(name=KOSOVO).holidays.create(day=min(HOLIDAYS), name="A day off")
    send(0, **dict.fromkeys(OFFICES, WEEK * 2))
    assert send(HOLIDAY, **dict.fromkeys(OFFICES, CLOSED * 4)).is_doubted
    assert not send(HOLIDAY, **dict.fromkeys(OFFICES, CLOSED)).is_doubted
    assert not send(HOLIDAY + 1, **dict.fromkeys(OFFICES, OPEN)).is_doubted

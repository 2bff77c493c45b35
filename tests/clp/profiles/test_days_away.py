"""The days on which a customer is left out of its profile, or counts as a prosumer."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from clp.metering.calc.spans import Channel
from clp.profiles.calc.absences import (
    Absence,
    AbsenceBook,
    absence_by_export,
    absences_in_register,
    days_away,
)
from clp.profiles.calc.prosumers import channel_of, days_not_generating, generating
from portal.calendar.calc import hours_between
from tests.clp.profiles.worked import NEW_YEARS
from tests.clp.support import span


def march(day):
    return date(2025, 3, day)


TEN_DAYS = hours_between(march(10), march(20), "UTC", NEW_YEARS)


def absence(point, first_day, end_day, cause):
    return Absence(point, march(first_day), march(end_day), cause)


def register(*rows):
    frame = pd.DataFrame(rows, columns=["meter", "valid_from", "status", "pv_kw"])
    return frame.assign(valid_from=pd.to_datetime([march(day) for day in frame["valid_from"]]))


def marked_days(marks):
    assert marks.dtype == bool
    assert len(marks) == 10
    return (np.flatnonzero(marks) + 10).tolist()


def test_a_spell_lasts_until_the_register_gives_another_cause_and_is_cut_to_the_period():
    rows = register(
        ("B", 1, "disconnected", None),
        ("B", 12, "connected", 0.5),
        ("B", 14, "connected", 3),
        ("B", 16, "disconnected", 3),
        ("B", 25, "connected", 0),
        ("A", 18, "disconnected", None),
        ("A", 1, "connected", None),
        ("A", 11, "connected", 0),
    )
    assert absences_in_register(rows, "meter", {"A", "B"}, TEN_DAYS) == [
        absence("A", 18, 20, "disconnected"),
        absence("B", 10, 12, "disconnected"),
        absence("B", 12, 16, "solar"),
        absence("B", 16, 20, "disconnected"),
    ]


def test_what_is_outside_the_period_or_corrected_or_not_sampled_is_no_absence():
    rows = register(
        ("back-in-time", 1, "disconnected", 0),
        ("back-in-time", 10, "connected", 0),
        ("leaves-after", 20, "disconnected", 0),
        ("corrected", 12, "disconnected", 0),
        ("corrected", 12, "connected", 0),
        ("plant-with-panels", 1, "connected", 40),
    )
    assert absences_in_register(rows, "meter", {"corrected"}, TEN_DAYS) == []


@pytest.mark.parametrize(
    ("start", "kwh", "first_day"),
    [
        ("2025-03-13 22:00", [0.03, 0.07], 13),
        ("2025-03-13 22:00", [0.03, 0.069999], None),
        ("2025-03-13 23:00", [0.06, 0.06], None),
        ("2025-03-13 23:00", [0.06, 0.2], 14),
        ("2025-03-13 23:00", [0.2, 0.3], 13),
        ("2025-03-13 10:00", [0.04, None, 0.04], None),
        ("2025-03-09 23:00", [5, 0.1], 10),
        ("2025-03-19 23:00", [0.1], 19),
        ("2025-03-20 00:00", [5], None),
        ("2025-03-13 10:00", [0, 0], None),
        ("2025-03-13 10:00", [], None),
    ],
)
def test_a_customer_leaves_on_the_first_day_with_a_tenth_of_a_kwh_of_measured_export(start, kwh, first_day):
    expected = first_day and absence("A", first_day, 20, "export")
    assert absence_by_export("A", [span(start, kwh)], TEN_DAYS) == expected


def test_the_days_of_a_points_absences_are_joined():
    absences = [
        absence("A", 7, 12, "solar"),
        absence("A", 18, 25, "export"),
        absence("B", 13, 14, "solar"),
        absence("C", 2, 8, "solar"),
    ]
    away = {point: marked_days(marks) for point, marks in days_away(absences, TEN_DAYS).items()}
    assert away == {"A": [10, 11, 18, 19], "B": [13], "C": []}


def test_an_absence_is_stored_as_plain_values():
    spell = absence(7, 11, 14, "solar")
    assert spell.to_json() == [7, "2025-03-11", "2025-03-14", "solar"]
    assert Absence.from_json(spell.to_json()) == spell


def test_a_build_from_files_reports_each_absence_that_it_met():
    rows = register(
        ("home", 11, "connected", 4),
        ("home", 13, "connected", 0),
        ("plant", 1, "connected", 40),
        ("plant", 19, "disconnected", 40),
        ("unread", 1, "disconnected", 0),
    )
    customers = pd.DataFrame(
        {"meter": ["home", "flat", "plant"], "needs_interval_meter": [False, False, True]}
    )
    book = AbsenceBook(rows, customers, TEN_DAYS)
    export = [span("2025-03-17 12:00", [2])]

    assert marked_days(book.days_away("home", export)) == [11, 12, 17, 18, 19]
    assert marked_days(book.days_away("plant", export)) == [19]
    assert book.days_away("flat", []) is None
    assert list(book.report()) == [
        "home is left out from 2025-03-11 to 2025-03-12: Has solar panels.",
        "home is left out from 2025-03-17 to 2025-03-19: Exports energy.",
        "plant is left out from 2025-03-19 to 2025-03-19: Disconnected.",
    ]


def test_a_prosumer_counts_on_the_days_on_which_it_generates_and_is_connected():
    solar = absence("A", 12, 20, "solar")
    export = absence("B", 11, 20, "export")
    absences = [solar, absence("A", 15, 17, "disconnected"), export, absence("C", 10, 20, "disconnected")]
    assert generating(absences) == [solar, export]
    left_out = {point: marked_days(marks) for point, marks in days_not_generating(absences, TEN_DAYS).items()}
    assert left_out == {"A": [10, 11, 15, 16], "B": [10]}


def test_only_the_prosumers_export_profiles_are_made_of_export():
    assert channel_of("prosumer-home-export") == Channel.ACTIVE_EXPORT
    assert channel_of("prosumer-home-import") == Channel.ACTIVE_IMPORT
    assert channel_of("goods-for-export") == Channel.ACTIVE_IMPORT

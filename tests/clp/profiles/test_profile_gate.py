"""What stops profiles on their way to the public, and what happens when their inputs change afterwards."""

from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from django.core.files.base import ContentFile
from django.test import Client

from clp.profiles import operations, queries
from clp.profiles.models import Publication
from clp.profiles.parameters import DOMINANT_SHARE
from clp.profiles.safeguards import PUBLICATIONS
from clp.weather.operations import upload_weather
from portal.errors import InputError
from portal.notifications.models import Notification
from portal.parameters.operations import set_value
from portal.safeguards.operations import review_released
from portal.safeguards.queries import open_supersessions, supersession_of, verdict_on
from portal.safeguards.sources import Scope
from tests.clp.profiles.homes import HOURS, MARCH_12, approved, errors, publish_unexplained, town
from tests.clp.support import build, load_register, open_cycle, publish, span, store_readings
from tests.safeguards.support import colleague, opened, require_second_person
from tests.support import make_user

pytestmark = pytest.mark.django_db


def test_a_stored_day_in_wh_is_stopped_and_the_public_reads_the_reason_without_the_meter(client, client_as):
    cycle, homes = town()
    store_readings({homes[3]: span(MARCH_12, [500] * 24)})
    built = approved(build(cycle))
    # Its March working day is (19 × 12 + 12,000) / 20 = 611.4 kWh, beside 19 × 12 of the others.
    assert "HOME-3 gives 73 per cent of a typical day (Working day, March)" in errors(built)["dominant-meter"]
    with pytest.raises(InputError, match="The checks found errors"):
        publish_unexplained(built, remark="A remark is no reason.")

    url, dso = f"/cycles/builds/{built.pk}/publish/", client_as("dso")
    dso.post(url, opened(dso, url, reason="We visited home-3: it charges a fleet."))
    for address in (
        "/profiles/",
        "/profiles/household-1/",
        "/api/v1/publications/",
        "/api/v1/profiles/household-1/",
    ):
        text = client.get(address).text
        assert "it charges a fleet" in text
        assert "home-3" not in text.lower()


def test_a_tenfold_day_that_no_limit_holds_is_stopped_only_where_it_moves_a_typical_day():
    cycle, homes = town()
    store_readings({homes[0]: span(MARCH_12, [5] * 24)})
    # 108 kWh too much, among 20 days and 20 homes of 12 kWh: 2.25%.
    assert errors(approved(build(cycle))) == {}
    store_readings({homes[1]: span("2025-02-07 23:00", [5] * 24)})
    # February has four Saturdays: 11.25%.
    [(code, message)] = errors(approved(build(cycle))).items()
    assert code == "implausible-day"
    assert "HOME-1" in message
    assert "11 per cent (Saturday, February)" in message


@pytest.mark.parametrize(("kwh", "hours"), [(2, 24), (0.0005, 31 * 24)])
def test_a_stored_file_in_which_all_meters_are_off_is_stopped(kwh, hours):
    cycle, homes = town()
    store_readings({point_id: span(MARCH_12, [kwh] * hours) for point_id in homes})
    assert "on 2025-03-12 the group's mean is far" in errors(approved(build(cycle)))["implausible-day"]


def test_a_dominant_meter_is_judged_by_a_dated_parameter_and_not_in_a_small_group():
    cycle, homes = town()
    store_readings({homes[0]: span(cycle.start, [4] * HOURS)})
    built = approved(build(cycle))
    assert errors(built) == {}  # 4 / 13.5 is 29.6%
    set_value(make_user("ero"), DOMINANT_SHARE, Decimal(25), date(2020, 1, 1), "Stricter.")
    assert list(errors(built)) == ["dominant-meter"]
    operations.set_sample(None, cycle, "household-1", [operations.Stratum("all", 20, homes[:19])], 90)
    assert errors(approved(build(cycle))) == {}


def test_the_gate_shows_the_change_and_the_meters_behind_it(client_as):
    cycle, homes = town(5)
    publish_unexplained(build(cycle))
    store_readings({homes[2]: span(cycle.start, [1.5] * HOURS), homes[4]: span(cycle.start, [0.6] * HOURS)})
    built = approved(build(cycle))
    assert "moved by 44 per cent since version 1" in errors(built)["large-change"]
    overview = client_as("dso").get(f"/cycles/builds/{built.pk}/publish/").context["overview"]
    [year] = overview.comparisons[0].movements
    assert (year.before, year.now) == pytest.approx((4380, 0.72 * HOURS))
    causes = [(str(cause.label)[:6], cause.before, cause.now) for cause in overview.causes.movements]
    assert [cause[0] for cause in causes] == ["HOME-2", "HOME-4"]
    assert causes[0][1:] == (12, 36)


def test_a_shifted_clock_is_a_large_change_although_the_energy_is_the_same():
    cycle, homes = town(5)
    evenings = np.tile([0.2] * 18 + [2] * 3 + [0.2] * 3, 365)
    store_readings({point_id: span(cycle.start, evenings) for point_id in homes})
    publish_unexplained(build(cycle))
    store_readings({point_id: span(cycle.start, np.roll(evenings, 1)) for point_id in homes})
    assert list(errors(approved(build(cycle)))) == ["large-change"]


def test_a_cold_year_is_a_large_change_until_the_weather_explains_it():
    homes = load_register([{"meter": f"H{n}", "tariff_group": 5, "annual_kwh": 4000} for n in range(5)])
    random = np.random.default_rng(1)
    weather = []
    builds = []
    for year, mean_c in ((2023, 6), (2025, 0)):
        cycle = open_cycle(date(year, 1, 1))
        celsius = np.repeat(mean_c + random.normal(0, 3, 365), 24)
        kwh = 0.2 + 0.05 * np.maximum(15 - celsius, 0)
        store_readings({point_id: span(cycle.start, kwh) for point_id in homes.values()})
        starts = pd.date_range(cycle.start, periods=HOURS, freq="h")
        weather.append(
            pd.DataFrame({"start": [start.isoformat() for start in starts], "temperature_c": celsius})
        )
        builds.append(approved(build(cycle)))
    publish_unexplained(builds[0])
    assert list(errors(builds[1])) == ["large-change"]

    content = pd.concat(weather).round(2).to_csv(index=False).encode()
    upload_weather(make_user("dso"), ContentFile(content, "weather.csv"), "Prishtinë")
    assert [finding.code for finding in verdict_on(builds[1]).findings] == ["weather-change"]


def test_a_stale_build_is_neither_approved_nor_published_whatever_the_reason(client_as):
    cycle, homes = town(5)
    built = approved(build(cycle))
    store_readings({homes[0]: span(MARCH_12, [0.6])})
    with pytest.raises(InputError, match="inputs have changed"):
        operations.publish(make_user("dso"), built, date(2025, 1, 1), reason="It is a small change.")
    with pytest.raises(InputError, match="inputs have changed"):
        approved(built)
    page = client_as("dso").get(f"/cycles/builds/{built.pk}/publish/").text
    assert "Calculate again" in page
    assert "in_force_from" not in page


def test_only_readings_that_a_build_would_use_make_it_stale():
    cycle, homes = town(6)
    operations.set_sample(None, cycle, "household-1", [operations.Stratum("all", 6, homes[:5])], 90)
    built = build(cycle)
    store_readings({homes[5]: span(MARCH_12, [0.6]), homes[0]: span("2026-01-02", [0.6])})
    assert queries.stale_reasons(built) == []
    store_readings({homes[0]: span(MARCH_12, [0.6])})
    assert len(queries.stale_reasons(built)) == 1


def test_a_second_person_publishes_once_however_often_it_is_sent_and_ero_is_told(client_as):
    require_second_person()
    cycle, _homes = town(5)
    built = approved(build(cycle))
    url, first, second = f"/cycles/builds/{built.pk}/publish/", client_as("dso"), Client()
    second.force_login(colleague("dso"))
    for _ in range(2):
        first.post(url, opened(first, url, in_force_from="2025-02-01"))
    assert not Publication.objects.exists()

    for fields in [opened(second, url), opened(second, url)]:
        assert second.post(url, fields).status_code == 302
    again = operations.publish(make_user("dso"), built, date(2025, 2, 1))
    assert list(Publication.objects.all()) == [again]
    with pytest.raises(InputError, match="Version 1 already publishes"):
        operations.publish(make_user("dso"), built, date(2025, 2, 1), "Another remark.")
    told = Notification.objects.filter(user=make_user("ero"), url=again.get_absolute_url())
    assert [str(notice.text) for notice in told] == [
        "Version 1 of the profiles has been published, in force from 2025-02-01."
    ]

    january, february = Scope(date(2025, 1, 1), date(2025, 2, 1)), Scope(date(2025, 2, 1), date(2025, 3, 1))
    assert [len(list(PUBLICATIONS.changes(0, scope))) for scope in (january, february)] == [0, 1]


def test_a_version_whose_readings_change_is_marked_and_has_one_task_until_it_is_corrected(client):
    cycle, homes = town(5)
    version, dso = publish_unexplained(build(cycle)), make_user("dso")
    review_released()
    assert supersession_of(version) is None

    for point_id in homes[:2]:
        store_readings({point_id: span(MARCH_12, [1.5] * 24)})
        review_released()
    [task] = open_supersessions(dso)
    # 48 kWh more, among 20 days and 5 homes of 12 kWh.
    assert "moves by 4.00 per cent" in str(task.difference)
    assert "Working day, March" in str(task.difference)
    page = client.get("/profiles/").text
    assert "Superseded in its inputs" in page
    assert "4.00" not in page

    publish(build(cycle))
    assert not open_supersessions(dso)


def test_a_correction_of_an_earlier_cycle_does_not_replace_the_later_one_unnoticed():
    cycle, homes = town()
    earlier = open_cycle(date(2023, 1, 1))
    store_readings({point_id: span(earlier.start, np.full(HOURS, 0.45)) for point_id in homes})
    publish_unexplained(build(earlier))
    publish_unexplained(build(cycle))

    corrected = approved(build(earlier))
    assert list(errors(corrected)) == ["older-cycle"]
    with pytest.raises(InputError, match="The checks found errors"):
        publish_unexplained(corrected)

"""Small customers who generate get an import and an export profile, under the same guards as the others."""

from datetime import date

import numpy as np
import pytest

from clp.metering.calc.spans import Channel
from clp.profiles import queries
from clp.profiles.operations.verification import differences
from clp.sampling.operations import prepare_cycle_report
from clp.sampling.reports.cycle import cycle_report
from tests.clp.profiles.homes import MARCH_12, change_home, town
from tests.clp.support import build, publish, span, store_readings
from tests.support import make_user

pytestmark = pytest.mark.django_db
IMPORT = "prosumer-home-import"
EXPORT = "prosumer-home-export"


def put_up_panels(cycle, point_ids, from_month=1):
    """From 10:00 to 14:00 the nth of them takes nothing, and feeds in n kWh an hour."""
    hours = build(cycle).hours
    is_sunny = (hours.hour >= 10) & (hours.hour < 14) & (hours.month >= from_month)
    store_readings({point_id: span(cycle.start, np.where(is_sunny, 0, 0.5)) for point_id in point_ids})
    exports = {point_id: span(cycle.start, is_sunny * n) for n, point_id in enumerate(point_ids, 1)}
    store_readings(exports, Channel.ACTIVE_EXPORT)


def noons(client, code):
    rows = client.get(f"/api/v1/profiles/{code}/").json()["rows"]
    return {row["month"]: row["kwh"] for row in rows if (row["day_type"], row["hour"]) == ("working", 12)}


def test_prosumers_leave_their_group_and_are_published_by_channel(client, client_as):
    cycle, homes = town(11)
    put_up_panels(cycle, homes[:4])
    too_few = build(cycle)
    assert [profile.code for profile in too_few.profiles.all()] == ["household-1"]

    put_up_panels(cycle, homes[:5])
    put_up_panels(cycle, homes[5:6], from_month=7)
    built = build(cycle)
    version = publish(built)
    assert set(noons(client, "household-1").values()) == {0.5}
    assert set(noons(client, IMPORT).values()) == {0}
    # 1 + 2 + 3 + 4 + 5 among five, and from July 1 more among six.
    assert list(noons(client, EXPORT).values()) == pytest.approx([3] * 6 + [16 / 6] * 6)
    assert "Small customers who also generate" in client.get("/profiles/").text
    assert list(queries.profiles_in_force(date(2025, 1, 1)).typical_kwh) == ["household-1"]
    assert not list(differences(version))

    prepare_cycle_report(make_user("dso"), built)
    assert cycle_report(built.outcomes.get())
    dso = client_as("dso")
    for tail in ("", "meters/", f"meters/{homes[0]}/", f"groups/{EXPORT}/", "publish/"):
        assert dso.get(f"{built.get_absolute_url()}{tail}").status_code == 200


def test_a_corrected_export_makes_the_build_stale_and_is_not_given_away(client):
    cycle, homes = town(6)
    put_up_panels(cycle, homes)
    built = build(cycle)
    publish(built)
    change_home(0, "2026-03-01", status="disconnected")
    assert queries.stale_reasons(built) == []

    store_readings({homes[0]: span(MARCH_12, [0.2] * 24)}, Channel.ACTIVE_EXPORT)
    assert "who generate" in str(queries.stale_reasons(built)[0])
    publish(build(cycle))
    assert 3 in noons(client, IMPORT)
    assert sorted(noons(client, EXPORT)) == [1, 2, *range(4, 13)]

"""Daily files of many meters go as arrays all the way, with the results of one meter at a time."""

from datetime import datetime, time, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.metering.calc.batches import MeterBatch, MeterStack
from clp.metering.calc.days import Stack
from clp.metering.calc.gaps import fill_gaps
from clp.metering.calc.layers import joined, month_of, month_start
from clp.metering.calc.merging import merged_plainly
from clp.metering.calc.packing import pack
from clp.metering.calc.points import batch_at_points
from clp.metering.calc.spans import MICRO, MISSING, Channel, Span, minute_of
from clp.metering.calc.unpacking import by_shape
from clp.metering.models import Month, Touch
from clp.metering.operations import merging, store
from clp.metering.operations.edits import edit, withdraw
from clp.metering.queries import board, derived_faults, hourly_kwh, spans_of
from clp.register.calc.directory import Directory, device_links
from clp.register.models import Point
from portal.calendar.calc import KOSOVO_ZONE
from portal.jobs.models import Job
from tests.clp.metering.support import FIRST_DAY, HOME, homes, hour, midnight, send, with_hours
from tests.clp.support import span, store_readings
from tests.support import make_user

STREET = [f"H{number:02d}" for number in range(30)]
FEBRUARY = month_of(minute_of(midnight(30)))


def street(**unusual):
    return dict.fromkeys(STREET, HOME) | unusual


def test_hours_of_many_points_are_those_of_each_alone(db):
    ids = list(homes(*STREET).values())
    random = np.random.default_rng(1)
    # The last upload corrects some meters, and January is merged.
    for day, meter_count in [(23, 30), (24, 30), (25, 30), (26, 30), (27, 30), (27, 8)]:
        spans = {}
        for point_id in ids[:meter_count]:
            minutes = int(random.choice([15, 15, 30, 60]))
            kwh = random.uniform(0, 3, 1440 // minutes).round(random.choice([1, 3, 6]))
            kwh[random.random(len(kwh)) < 0.2] = np.nan
            spans[point_id] = span(midnight(day), kwh, minutes)
        store_readings(spans)

    wanted = [*reversed(ids), ids[0], 10**9]
    for start, end in [
        (midnight(22), midnight(28)),
        (midnight(24), midnight(25)),
        (hour(25, 23), hour(26, 2)),
    ]:
        period = minute_of(start), minute_of(end)
        stored = spans_of(wanted, period[0] - 240, period[1] + 240)
        alone = np.array([fill_gaps(spans, *period).hourly_kwh() for _point_id, spans in stored])
        assert hourly_kwh(wanted, start, end).tobytes() == alone.tobytes()


VALUES = st.lists(st.sampled_from([MISSING, 0, 1000, 7, 10**9]), min_size=2, max_size=2)
DAYS = st.lists(st.tuples(st.integers(0, 3), st.sampled_from([15, 15, 15, 60]), VALUES), max_size=3)


@given(st.lists(DAYS, min_size=1, max_size=6))
@settings(max_examples=100)
def test_months_merged_together_are_the_bytes_of_each_alone(meters):
    start = month_start(FEBRUARY)
    spans_by_meter = [
        [Span(start + 1440 * day, minutes, np.array(values)) for day, minutes, values in sorted(days)]
        for days in meters
    ]
    blocks = [(owner, pack([each])) for owner, spans in enumerate(spans_by_meter) for each in spans]
    merged = merged_plainly(by_shape(blocks), (start, month_start(FEBRUARY + 1)))
    for owner, spans in enumerate(spans_by_meter):
        has_one_shape = len({each.minutes for each in spans}) == 1
        has_no_correction = len({each.start_minute for each in spans}) == len(spans)
        is_plain = has_one_shape and has_no_correction and joined(spans)
        assert merged.get(owner) == (pack(joined(spans)) if is_plain else None)


def test_the_months_of_many_meters_are_merged_by_a_job_and_again_after_a_withdrawal(db, monkeypatch):
    monkeypatch.setattr(store, "FEWEST_UPDATED", 5)
    monkeypatch.setattr(merging, "MOST_MERGED_AT_ONCE", 5)
    monkeypatch.setattr(merging, "MONTHS_A_PART", 12)
    ids = list(homes(*STREET).values())
    send(25, **street())
    send(26, **street(H03=with_hours({0: 0.7})))
    assert Month.objects.exclude(merged=None).count() == len(STREET)
    assert Job.objects.get(kind=merging.KIND).status == "done"

    correction = send(25, **dict.fromkeys(STREET, HOME * 2))
    assert hourly_kwh(ids, midnight(25), midnight(26)).sum(axis=1) == pytest.approx(20)
    # Until the job has run, the readings come from their blocks.
    withdraw(make_user("dso"), correction.revision, "Wrong file")
    assert not Month.objects.exclude(merged=None).exists()
    assert hourly_kwh(ids, midnight(25), midnight(26)).sum(axis=1) == pytest.approx(10)
    send(27, **street())
    assert Month.objects.exclude(merged=None).count() == len(STREET)
    assert derived_faults() == []


def test_the_board_follows_a_day_through_its_file_an_exclusion_and_a_withdrawal(db):
    ids = homes(*STREET)

    def incomplete():
        meters = board.board(FIRST_DAY).meters.set_index("point_id")
        shares = {code: meters["share"].get(point_id, 0) for code, point_id in ids.items()}
        return {code: round(24 * share) for code, share in shares.items() if share < 1}

    upload = send(0, **street(H01=with_hours({5: np.nan}), H02=HOME * 1000))
    assert Touch.objects.filter(is_whole=True).exists()
    assert incomplete() == {"H01": 23, "H02": 0}
    edit(make_user("dso"), Point.objects.get(code="H03"), hour(0, 6), hour(0, 9), "A test of the meter")
    assert incomplete() == {"H01": 23, "H02": 0, "H03": 21}
    withdraw(make_user("dso"), upload.revision, "Wrong file")
    assert incomplete() == dict.fromkeys(STREET, 0)
    send(0, **street())
    assert incomplete() == {"H03": 21}


def test_a_stack_is_placed_by_codes_serials_and_multipliers():
    long_ago = FIRST_DAY - timedelta(days=100)
    swapped_at = datetime.combine(FIRST_DAY, time(1))
    register = Directory(
        codes={"A": 1, "NO-FACTOR": 4},
        devices=device_links([(2, "S", long_ago), (3, "OLD", long_ago), (3, "NEW", swapped_at)]),
        multipliers={1: {long_ago: 40}, 2: {long_ago: 2}, 3: {long_ago: 1}, 4: {long_ago: None}},
    )
    names = ["A", "NEW", "NO-FACTOR", "S", "UNKNOWN"]
    stack = Stack(np.arange(5), minute_of(midnight(0)), 60, np.full((5, 3), MICRO))
    refusals = []
    meters = MeterBatch([MeterStack(names, {Channel.ACTIVE_IMPORT: stack})])
    placed = batch_at_points(meters, register, KOSOVO_ZONE, True, refusals.append)

    [(_channel, stacked)] = placed.stacks
    assert (stacked.owners.tolist(), (stacked.micro_kwh // MICRO).tolist()) == ([1, 2], [[40] * 3, [2] * 3])
    [(point_id, _channel, [after_swap])] = placed.others
    assert (point_id, after_swap.start_minute) == (3, minute_of(hour(0, 1)))
    assert [refusal.values["meter"] for refusal in refusals] == ["NEW", "NO-FACTOR"]

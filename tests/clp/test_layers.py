"""Packing and layers against a plain dictionary of readings."""

import numpy as np
import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.metering.calc.checks import flags
from clp.metering.calc.layers import by_month, joined, overlay
from clp.metering.calc.packing import pack, unpack
from clp.metering.calc.spans import MISSING, Span
from clp.metering.models import Month
from clp.metering.operations.edits import withdraw
from clp.metering.queries import spans_of
from portal.calendar.calc import KOSOVO_ZONE, parse_zone
from tests.clp.support import load_register, span, store_readings
from tests.support import make_user

FEBRUARY = span("2025-02-01", [0]).start_minute
VALUES = st.one_of(st.just(MISSING), st.integers(0, 5000).map(lambda wh: wh * 1000), st.integers(0, 10**13))


@st.composite
def spans(draw):
    minutes = draw(st.sampled_from([15, 30, 60]))
    values = draw(st.lists(VALUES, min_size=1, max_size=12))
    return Span(FEBRUARY + minutes * draw(st.integers(-10, 6)), minutes, np.array(values))


def as_dict(found):
    return {
        (s.start_minute + i * s.minutes, s.minutes): value
        for s in found
        for i, value in enumerate(s.micro_kwh.tolist())
        if value != MISSING
    }


def laid_over(layers):
    shown = {}
    for layer in layers:
        for (start, minutes), value in as_dict([layer]).items():
            shown = {(a, m): v for (a, m), v in shown.items() if a + m <= start or a >= start + minutes}
            shown[start, minutes] = value
    return shown


@given(st.lists(spans(), max_size=3))
def test_packing_keeps_every_value_exactly(given_spans):
    assert laid_over(unpack(pack(given_spans))) == laid_over(given_spans)
    for one in given_spans:
        [again] = unpack(pack([one]))
        assert (again.start_minute, again.micro_kwh.tolist()) == (one.start_minute, one.micro_kwh.tolist())


def test_format_1_stays_readable():
    stored = bytes.fromhex("01 a08bb901 0f 03000000 03 02 00 0f000000 28b52ffd2006310000 d30001 040000")
    [found] = unpack(stored)
    assert (found.start_minute, found.minutes, found.micro_kwh.tolist()) == (
        28_937_120,
        15,
        [1_234_000, MISSING, 0],
    )


@given(st.lists(spans(), max_size=5))
@settings(max_examples=300)
def test_the_top_layer_shows_and_a_gap_hides_nothing(layers):
    shown = overlay(layers)
    assert as_dict(shown) == as_dict(joined(shown)) == laid_over(layers)
    assert as_dict(part for _month, parts in by_month(shown) for part in parts) == laid_over(layers)


@given(st.lists(st.one_of(spans(), st.integers(0, 5)), min_size=1, max_size=7))
@settings(max_examples=25)
def test_the_store_gives_each_revision_as_it_stood(db, steps):
    """A number withdraws one of the standing uploads."""
    with transaction.atomic():
        pk = load_register("meter,tariff_group,annual_kwh\nA,5,4000\n")["A"]
        standing, history = [], {}
        for step in steps:
            if isinstance(step, Span):
                standing.append((revision := store_readings({pk: step}), step))
            elif standing:
                revision = withdraw(make_user("dso"), standing.pop(step % len(standing))[0], "Test")
            else:
                continue
            history[revision.pk] = laid_over(layer for _revision, layer in standing)
        for as_of, expected in history.items():
            for from_layers in (False, True):
                [(_pk, found)] = spans_of(
                    [pk], FEBRUARY - 1440, FEBRUARY + 1440, as_of, from_layers=from_layers
                )
                assert as_dict(found) == expected
        transaction.set_rollback(True)


def test_a_month_of_daily_files_is_merged_when_its_last_day_comes(db):
    pk = load_register("meter,tariff_group,annual_kwh\nA,5,4000\n")["A"]
    for day in range(1, 29):
        assert not Month.objects.filter(merged__isnull=False).exists()
        store_readings({pk: span(f"2025-02-{day:02d}", [day] * 24)})
    [merged] = unpack(Month.objects.get().merged)
    assert merged.micro_kwh[::24].tolist() == [day * 10**6 for day in range(1, 29)]


def usual(hours):
    return [0.4 + 0.01 * (hour % 7) for hour in range(hours)]


@pytest.mark.parametrize(
    ("kwh", "codes"),
    [
        (usual(48), []),
        ([*usual(10), 5, *usual(13)], []),
        ([*usual(10), 500, *usual(13)], ["spike"]),
        ([*usual(10), *[0.7] * 19, *usual(10)], []),
        ([*usual(10), *[0.7] * 20, *usual(10)], ["stuck"]),
        ([*usual(10), *[0] * 30, *usual(10)], []),
        ([*usual(24), *[0] * 24, *usual(10)], ["zero-days"]),
        ([*usual(10), *[None] * 60, *usual(10)], []),
        (usual(28 * 24), []),
        ([value * 1000 for value in usual(28 * 24)], ["far-from-register"]),
    ],
)
def test_odd_readings_are_flagged(kwh, codes):
    found = flags([span("2025-01-06 23:00", kwh)], 4000, parse_zone(KOSOVO_ZONE))
    assert [flag.code for flag in found] == codes

"""How many planted faults the checks find in the London households, and how many true days they doubt."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from clp.metering.calc.days import DAY_MINUTES, day_totals, local_days, stacked
from clp.metering.calc.doubts import HISTORY_DAYS, Witness, question_about
from clp.metering.calc.layers import clip
from clp.metering.calc.spans import MISSING, Channel, Span, minute_of
from clp.metering.calc.thresholds import DatedThresholds, Thresholds
from clp.metering.calc.verdicts import Code, judge_days
from clp.metering.reader import Options, read_files
from clp.register.calc.groups import SMALLEST_SAMPLED_KWH
from tests.support import shared

pytestmark = pytest.mark.slow
ZONE = "Europe/London"
YEAR = local_days(minute_of(pd.Timestamp("2013", tz=ZONE)), minute_of(pd.Timestamp("2014", tz=ZONE)), ZONE)
# Further apart than a reference day looks back, so that each is judged on true days.
PLANTED_EVERY_DAYS = 61


def read_households():
    """Each household's spans and annual energy."""
    london = shared("data/london")
    annual_kwh = pd.read_csv(london / "register.csv").set_index("meter")["annual_kwh"]
    files = [(path, path.name) for path in sorted(london.glob("meters/*.gz"))]
    with read_files(files, Options(zone=ZONE, file_zone="UTC")) as readings:
        return [
            (meter.channels[Channel.ACTIVE_IMPORT], annual_kwh[meter.meter]) for meter in readings.meters()
        ]


households = pytest.fixture(read_households, scope="module", name="households")


def verdicts_on_planted(households, factor, first_day):
    """How often each verdict falls on whole days that were multiplied, in homes that can enter a profile."""
    counts = Counter()
    for spans, annual_kwh in households:
        if annual_kwh <= SMALLEST_SAMPLED_KWH:
            continue
        [read_minutes] = day_totals(stacked([spans]), 1, YEAR).read_minutes
        is_planted = (np.arange(len(YEAR)) % PLANTED_EVERY_DAYS == first_day) & (
            read_minutes == np.diff(YEAR.midnights)
        )
        wrong = []
        for span in clip(spans, *YEAR.whole):
            starts = span.start_minute + span.minutes * np.arange(len(span.micro_kwh))
            is_wrong = is_planted[YEAR.midnights.searchsorted(starts, "right") - 1] & (
                span.micro_kwh != MISSING
            )
            wrong.append(replace(span, micro_kwh=np.where(is_wrong, span.micro_kwh * factor, span.micro_kwh)))
        codes = {each.day: each.code for each in judge_days(wrong, YEAR, annual_kwh, DatedThresholds())}
        counts.update(codes.get(YEAR.period(day)) for day in np.flatnonzero(is_planted))
    return counts


def test_nearly_every_day_in_wh_is_held(households):
    counts = verdicts_on_planted(households, 1000, first_day=40)
    assert counts[Code.HELD] / counts.total() > 0.99


def test_most_tenfold_days_get_a_finding(households):
    counts = verdicts_on_planted(households, 10, first_day=40)
    assert counts[None] / counts.total() < 0.15


@pytest.mark.parametrize("day", [40, 96, 200, 300])
def test_a_true_daily_file_raises_no_question_and_one_that_is_early_or_fourfold_does(households, day):
    start, end = YEAR.period(day)

    def question(early_minutes=0, factor=1):
        witnesses = []
        for spans, annual_kwh in households[::2]:
            shifted = [
                Span(span.start_minute - early_minutes, span.minutes, (span.micro_kwh * factor).clip(MISSING))
                for span in clip(spans, start, end + early_minutes)
            ]
            history = clip(spans, start - HISTORY_DAYS * DAY_MINUTES, start)
            witnesses.append(Witness(clip(shifted, start, end), history, annual_kwh))
        return question_about(witnesses, ZONE, Thresholds())

    assert question() is None
    assert question(early_minutes=120).field == "file_zone"
    assert question(factor=4).field == "unit"

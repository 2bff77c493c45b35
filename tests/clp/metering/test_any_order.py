"""Uploads, edits, withdrawals, holds and acceptances in any order, against a model that keeps only a log.

The model works out everything from the log each time, on plain dictionaries of hours.
"""

from dataclasses import dataclass, field

import numpy as np
import pytest
from django.db import transaction
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from clp.metering.models import Revision
from clp.metering.operations import edits, holds
from clp.metering.queries import derived_faults, hourly_kwh, latest_revision
from clp.metering.queries.board import open_findings
from clp.metering.queries.changes import changes_since
from clp.register.models import Point
from portal.errors import InputError
from tests.clp.metering.support import HOME, homes, hour, in_use, midnight, send, spells, with_hours
from tests.clp.support import span, store_readings
from tests.support import make_user, run_jobs

# Across the end of a month, so that layers are merged.
FIRST = 24
DAYS = 3
HOURS = range(24 * DAYS)
FILES = {
    "usual": HOME,
    "corrected": HOME * 1.5,
    "morning": np.where(np.arange(24) < 12, HOME * 1.2, np.nan),
    "empty": HOME * 0,
    "in Wh": HOME * 10**6,
    "spike": with_hours({7: 999_999}),
}
days = st.integers(0, DAYS - 1)
files = st.sampled_from(list(FILES))


@dataclass(eq=False)
class Entry:
    """`kwh` is by hour: values, None for an exclusion, and for a multiplication the origins that it saw."""

    revision: Revision
    kind: str
    kwh: dict = field(default_factory=dict)
    factor: float = 1
    stands: bool = True


def traced(log):
    """By hour, the value on top and its origin."""
    uploaded = {}
    edited = {}
    for entry in (entry for entry in log if entry.stands):
        under = uploaded | edited
        for number, kwh in entry.kwh.items():
            if entry.kind == "upload":
                uploaded[number] = kwh, kwh
            elif entry.kind == "edit":
                edited[number] = kwh, kwh
            elif entry.kind == "multiplication" and under.get(number, (None, None))[1] == kwh:
                edited[number] = round(under[number][0] * entry.factor, 6), kwh
    return {number: pair for number, pair in (uploaded | edited).items() if pair[0] is not None}


class Readings(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.point = Point.objects.get()
        self.user = make_user("dso")
        self.log = []
        self.sent = {}
        self.seen = {}
        # Days on which stored readings stay in use until they change, or staff hold them.
        self.offered = set()
        self.ever_held = set()

    def teardown(self):
        try:
            assert derived_faults() == []
            for as_of, kwh in self.seen.items():
                np.testing.assert_array_equal(in_use(self.point.pk, FIRST, DAYS, as_of), kwh)
        finally:
            transaction.savepoint_rollback(self.savepoint)

    def day(self, number):
        return {at: kwh for at, (kwh, _origin) in traced(self.log).items() if at // 24 == number}

    def total(self, number):
        return round(sum(self.day(number).values()), 6)

    def is_accepted(self, number):
        acceptances = [entry for entry in self.log if entry.kind == "acceptance" and entry.stands]
        return any(entry.kwh.get(number) == self.total(number) for entry in acceptances)

    def faulty_hours(self, number):
        earlier = [n for n in range(number) if self.day(n) and (self.total(n) <= 40 or self.is_accepted(n))]
        # The 90th percentile of one or two days is the lower.
        reference = max(10, min(map(self.total, earlier), default=0))
        if self.total(number) <= 50 * reference or self.is_accepted(number):
            return set()
        day = self.day(number)
        largest_first = sorted(day, key=day.get, reverse=True)
        for count in (1, 2):
            if sum(day[at] for at in largest_first[count:]) <= 4 * reference:
                return set(largest_first[:count])
        return set(day)

    def was_judged(self, number):
        later = [entry for entry in self.log[1:] if entry.stands and entry.kind != "acceptance"]
        return number in self.ever_held or any(at // 24 == number for entry in later for at in entry.kwh)

    def add_upload(self, revision, day, name):
        given = {24 * day + at: round(kwh, 6) for at, kwh in enumerate(FILES[name]) if not np.isnan(kwh)}
        self.log.append(Entry(revision, "upload", given))
        return self.log[-1]

    @initialize(day=days, name=files)
    def stored_by_an_earlier_release(self, day, name):
        self.add_upload(store_readings({self.point.pk: span(midnight(FIRST + day), FILES[name])}), day, name)
        self.offered = {day} if self.faulty_hours(day) else set()
        holds.start_check(self.user)
        run_jobs()

    @rule(day=days, name=files)
    def upload(self, day, name):
        before = traced([entry for entry in self.log if entry.kind == "upload"])
        upload = send(FIRST + day, A=FILES[name])
        earlier = self.sent.get((day, name))
        assert bool(upload.repeats) == bool(earlier and earlier.stands)
        if not upload.repeats:
            self.sent[day, name] = self.add_upload(upload.revision, day, name)
            if traced([entry for entry in self.log if entry.kind == "upload"]) != before:
                self.offered.discard(day)

    @rule(
        day=days,
        hours=st.sampled_from([(7, 8), (6, 18), (0, 24)]),
        action=st.sampled_from([None, 0.25, 50_000, "half"]),
    )
    def edit(self, day, hours, action):
        numbers = [24 * day + at for at in range(*hours)]
        period = [hour(FIRST + day, at) for at in hours]
        origins = {at: origin for at, (_kwh, origin) in traced(self.log).items() if at in numbers}
        how = {"factor": 0.5} if action == "half" else {"kwh": [action] if action else []}
        try:
            revision = edits.edit(self.user, self.point, *period, "Test", seen_as_of=latest_revision(), **how)
        except InputError:
            assert not origins
            return
        if action == "half":
            self.log.append(Entry(revision, "multiplication", origins, 0.5))
        else:
            self.log.append(Entry(revision, "edit", dict.fromkeys(numbers, action)))
        self.offered.discard(day)

    @precondition(lambda self: any(entry.stands for entry in self.log))
    @rule(data=st.data())
    def withdraw(self, data):
        entry = data.draw(st.sampled_from([entry for entry in self.log if entry.stands]))
        before = [self.day(number) for number in range(DAYS)]
        edits.withdraw(self.user, entry.revision, "Test")
        entry.stands = False
        for number in range(DAYS):
            if self.day(number) != before[number] or (entry.kind == "acceptance" and number in entry.kwh):
                self.offered.discard(number)
                if self.faulty_hours(number) and not self.was_judged(number):
                    self.offered.add(number)

    @precondition(lambda self: any(self.faulty_hours(number) for number in range(DAYS)))
    @rule()
    def accept_all(self):
        totals = {n: self.total(n) for n in range(DAYS) if self.faulty_hours(n)}
        holds.accept(self.user, open_findings(), "Test")
        self.log.append(Entry(Revision.objects.first(), "acceptance", totals))
        self.offered = set()

    @precondition(lambda self: self.offered)
    @rule()
    def hold_all(self):
        holds.hold(self.user, open_findings(), "Test")
        self.offered = set()

    @invariant()
    def calculations_get_what_stands_without_the_held_hours(self):
        self.offered = {number for number in self.offered if self.faulty_hours(number)}
        held = {at for number in set(range(DAYS)) - self.offered for at in self.faulty_hours(number)}
        values = {at: kwh for at, (kwh, _origin) in traced(self.log).items() if at not in held}
        kwh = in_use(self.point.pk, FIRST, DAYS)
        np.testing.assert_allclose(kwh, [values.get(at, np.nan) for at in HOURS], atol=2e-6)
        self.ever_held |= {at // 24 for at in held}
        self.seen[latest_revision()] = kwh

        listed = [range(int(start), int(end)) for _meter, code, start, end in spells() if code == "held"]
        assert {(at // 24) - FIRST for hours in listed for at in hours} == {at // 24 for at in held}

    @invariant()
    def no_change_goes_unreported(self):
        period = midnight(FIRST), midnight(FIRST + DAYS)
        for as_of in list(self.seen)[-3:]:
            then, now = (hourly_kwh([self.point.pk], *period, moment) for moment in (as_of, None))
            assert changes_since(as_of, None, *period) or np.array_equal(then, now, equal_nan=True)


@pytest.mark.django_db
def test_stored_readings_follow_the_model():
    homes("A")
    # Shrinking a story takes many minutes, and the whole story is printed anyway.
    chosen = settings(max_examples=12, stateful_step_count=12, phases=[Phase.generate])
    run_state_machine_as_test(Readings, settings=chosen)

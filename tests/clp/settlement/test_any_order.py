"""Uploads, edits, withdrawals, bills and switches in any order, against a model that keeps only lists.

The last run must depend on what stands at the end, and on nothing that happened on the way.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

import pytest
from django.core.files.base import ContentFile
from django.db import transaction
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from clp.metering.models import Revision, Upload
from clp.metering.operations import edits, uploads
from clp.register.models import Point
from clp.settlement.operations import batches
from portal.safeguards.queries import changes_under
from tests.clp import support as clp
from tests.clp.settlement.support import CONTRACTS, kwh_of, local_hours, send, settle
from tests.support import make_user

DAY = timedelta(days=1)
SETTLED = date(2025, 10, 15)
HOURS = local_hours("2025-10-14", "2025-10-17")
SETTLED_HOURS = range(24, 48)
REGISTERED = {"H1": "alpha", "H2": "beta", "H3": "alpha", "PLANT": "beta"}

homes = st.sampled_from(["H1", "H2"])
days = st.integers(-2, 2).map(lambda offset: SETTLED + offset * DAY)
hour_ranges = st.tuples(st.integers(10, 50), st.integers(3, 20)).map(lambda pair: range(pair[0], sum(pair)))
# Few enough days that no bill gives a level for expected energy, and none that share only a reading day.
periods = st.sampled_from([(-9, 0), (-2, 3), (-9, -4)]).map(
    lambda ends: tuple(SETTLED + n * DAY for n in ends)
)


@dataclass
class Sent:
    """What one upload, edit or file said, and how to take it back."""

    kind: str
    key: object
    value: object
    withdraw: object


def naive_kwh(standing):
    def said(kind):
        return [sent for sent in standing if sent.kind == kind]

    plant = dict.fromkeys(SETTLED_HOURS, 100)
    for sent in said("upload") + said("edit"):
        plant |= dict.fromkeys(sent.key, sent.value)
    kwh = {"PLANT": sum(plant[hour] for hour in SETTLED_HOURS)}

    for home in ["H1", "H2", "H3"]:
        daily = {}
        for kind in ["estimated", "actual", "adjustment"]:
            own = [
                sent for sent in said(kind) if sent.key[0] == home and sent.key[1] <= SETTLED <= sent.key[2]
            ]
            daily[kind] = [(sent.key, sent.value / ((sent.key[2] - sent.key[1]).days + 1)) for sent in own]
        _key, ruling_kwh = (daily["actual"] or daily["estimated"] or [(None, 48)])[-1]
        kwh[home] = ruling_kwh + sum(added_kwh for _key, added_kwh in set(daily["adjustment"]))

    totals = defaultdict(float, alpha=0, beta=0)
    for meter, supplier in REGISTERED.items():
        begun = {
            sent.key[1]: sent.value
            for sent in said("switch")
            if sent.key[0] == meter and sent.key[1] <= SETTLED
        }
        totals[begun[max(begun)] if begun else supplier] += kwh[meter]
    return totals


class Market(RuleBasedStateMachine):
    @initialize()
    def begin(self):
        self.block = transaction.atomic()
        self.block.__enter__()
        self.user = make_user("dso")
        self.standing = []
        self.released = None

    def _keep_revision(self, kind, hours, kwh, revision):
        self.standing.append(Sent(kind, hours, kwh, lambda: edits.withdraw(self.user, revision, "A test.")))

    def _keep_batch(self, kind, key, value, batch):
        self.standing.append(Sent(kind, key, value, lambda: batches.withdraw(self.user, batch)))

    @rule(hours=hour_ranges, kwh=st.integers(80, 120))
    def upload(self, hours, kwh):
        rows = "".join(f"PLANT,{HOURS[hour].isoformat()},{kwh}\n" for hour in hours)
        # Empty lines keep a file from being the exact copy of an earlier one.
        text = f"meter,start,kwh\n{rows}" + "\n" * Upload.objects.count()
        upload, _is_new = uploads.deliver(self.user, ContentFile(text.encode(), "plant.csv"), "api")
        clp.done(upload.job)
        self._keep_revision("upload", hours, kwh, Revision.objects.get(upload=upload))

    @rule(hours=hour_ranges, kwh=st.integers(80, 120))
    def edit(self, hours, kwh):
        plant = Point.objects.get(code="PLANT")
        edits.edit(self.user, plant, HOURS[hours.start], HOURS[hours.stop], "A test.", kwh=[kwh] * len(hours))
        self._keep_revision("edit", hours, kwh, Revision.objects.latest("pk"))

    @rule(
        home=homes,
        period=periods,
        kwh=st.integers(1, 900),
        kind=st.sampled_from(["actual", "estimated", "adjustment"]),
    )
    def bill(self, home, period, kwh, kind):
        row = f"{home},{period[0]},{period[1]},{kwh},{kind}\n"
        self._keep_batch(
            kind, (home, *period), kwh, send("bills", f"meter,billed_from,billed_to,billed_kwh,kind\n{row}")
        )

    @rule(meter=st.sampled_from(["H1", "PLANT"]), supplier=st.sampled_from(["alpha", "beta"]), day=days)
    def switch(self, meter, supplier, day):
        self._keep_batch(
            "switch", (meter, day), supplier, send("contracts", f"{CONTRACTS}{meter},{supplier},{day},\n")
        )

    @precondition(lambda self: self.standing)
    @rule(data=st.data())
    def withdraw(self, data):
        self.standing.pop(data.draw(st.integers(0, len(self.standing) - 1))).withdraw()

    @rule()
    def release(self):
        expected = naive_kwh(self.standing)
        if self.released and kwh_of(self.released) != pytest.approx(expected):
            assert changes_under(self.released), "The figures have moved, and the last run does not know."
        self.released = settle(SETTLED)
        assert kwh_of(self.released) == pytest.approx(expected)

    def teardown(self):
        if hasattr(self, "block"):
            try:
                self.release()
            finally:
                transaction.set_rollback(True)
                self.block.__exit__(None, None, None)


def test_the_last_run_depends_only_on_what_stands(system):
    # Each step takes a good part of a second, so a failure is reported as it was found.
    options = settings(max_examples=4, stateful_step_count=12, phases=[Phase.generate])
    run_state_machine_as_test(Market, settings=options)

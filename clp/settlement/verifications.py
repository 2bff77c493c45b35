"""`ngarkesa verify`: are the released runs still what their inputs give?"""

from collections.abc import Iterator

import numpy as np

from clp.register.queries import point_codes
from clp.register.safeguards import GROUP_RULES
from clp.settlement.models import Batch, Run, SupplierDay
from clp.settlement.queries import statements
from clp.settlement.queries.inputs import packs_match_rows
from clp.settlement.queries.outcomes import released_runs, work_out
from clp.settlement.queries.review import runs_in_force, sent_kwh
from clp.settlement.queries.system import balance_of
from clp.settlement.queries.used import Used
from portal.accounts.models import Organisation
from portal.errors import InputError
from portal.safeguards.sources import Scope
from portal.text import Text, msg
from portal.verification import Checked, verification
from portal.version import code_version

# Rounding keeps each hour within 1 kWh, and each day within half of one.
HOUR_TOLERANCE_KWH = 1.01
DAY_TOLERANCE_KWH = 0.501


def _stored_differences(run: Run) -> Iterator[Text]:
    """Hold the hours that recipients read against the run's other records."""
    suppliers = list(
        Organisation.objects.filter(pk__in=SupplierDay.objects.filter(run_day__run=run).values("supplier"))
    )
    supplier_ids = np.array([supplier.pk for supplier in suppliers], np.int64)
    sent = sent_kwh(run, supplier_ids)
    balance = balance_of(run.first_day, run.end_day, list(run.days.all()))
    if not suppliers or (sent.sum(axis=0) != balance.hourly_suppliers_kwh).any():
        yield msg("The suppliers' hours do not add up to the run's total.")
        return

    results = run.calculation.result.results
    day_count = (run.end_day - run.first_day).days
    # A supplier's code may have changed since, so the totals are compared by size.
    worked = sorted(kwh for name, kwh in results.items() if name.startswith("kwh."))
    totals = sorted([*sent.sum(axis=1), *[0] * (len(worked) - len(suppliers))])
    is_same = len(worked) == len(totals) and np.allclose(worked, totals, 0, DAY_TOLERANCE_KWH * day_count)
    if "system_kwh" in results:
        is_same &= (
            abs(balance.hourly_system_kwh.sum() - results["system_kwh"]) <= balance.hours * DAY_TOLERANCE_KWH
        )
    if not is_same:
        yield msg("The stored hours differ from the run's working.")

    if statements.has_statement(run):
        hours = statements.hours_of_run(run)
        settled = statements.settled_of(
            run, hours, point_codes().index.to_numpy(), supplier_ids, run.shapes.groups
        )
        if np.abs(settled.supplier_kwh(len(suppliers), hours) - sent).max() > HOUR_TOLERANCE_KWH:
            yield msg("The stored hours differ from the run's statement.")


def _recalculated_differences(run: Run) -> Iterator[Text]:
    """Calculate it again from the inputs that it recorded, if this code and these groups made it."""
    used = Used.of(run)
    has_same_groups = used.group_rules == GROUP_RULES.version(Scope(run.first_day, run.end_day))
    if run.calculation.code_version != code_version() or not has_same_groups:
        return
    try:
        outcome = work_out(used)
    except InputError as error:
        yield error.message
        return
    if (outcome.whole_kwh.sum(axis=1) != sent_kwh(run, outcome.supplier_ids)).any():
        yield msg("The inputs that the run recorded now give other loads.")


@verification
def released_loads() -> Iterator[Checked]:
    """A run that a later one has replaced is not calculated again, which keeps the command short."""
    in_force = set(runs_in_force().values_list("pk", flat=True))
    for run in released_runs().order_by("pk"):
        differences = list(_stored_differences(run))
        if run.pk in in_force:
            differences += _recalculated_differences(run)
        yield Checked(str(run.title), differences)


@verification
def packed_bills() -> Iterator[Checked]:
    """Runs read the packs, so those must hold each file's bills and nothing else."""
    for batch in Batch.objects.filter(kind=Batch.Kind.BILLS).exclude(loaded_at=None).order_by("pk"):
        differences = []
        if not packs_match_rows(batch.pk):
            differences.append(msg("The bills that runs read differ from the stored ones."))
        yield Checked(batch.name, differences)

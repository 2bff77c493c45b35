"""Drawing a sample, deleting a draw, and repeating one as a check."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal

import pandas as pd
from django.db import transaction
from django.utils import timezone

from clp.profiles.models import Cycle, Frame
from clp.register.queries import point_ids_by_code
from clp.sampling import events, queries
from clp.sampling.calc.design import CRITERIA, Design
from clp.sampling.calc.frame import frame_hash, make_frame, with_places
from clp.sampling.calc.plan import draw_plan
from clp.sampling.models import SAMPLE_REPORT, Basis, Pick, Plan, Renaming, Repetition
from portal.accounts.models import User
from portal.audit.operations import record
from portal.casework import flow
from portal.casework.operations import act, open_case, save_draft
from portal.casework.queries import find_case, may_edit
from portal.db import discarding, lock_until_commit
from portal.errors import InputError
from portal.text import msg
from portal.version import code_version


def _frame_of(stored: Frame) -> pd.DataFrame:
    # No code is erased until the caller is done with it.
    lock_until_commit("codes", shared=True)
    places = {meter: row for renaming in stored.renamings.all() for meter, row in renaming.places.items()}
    return with_places(make_frame(queries.customers_of(stored, with_meters=True)), places)


def keep_places(new_codes: Mapping[str, str]) -> None:
    """Note the rows of meters whose codes are about to be erased, so that every draw can be repeated.

    Call it before the codes are replaced, in the same transaction.
    """
    lock_until_commit("codes")
    for stored in Frame.objects.filter(pk__in=Plan.objects.values("frame")).iterator(chunk_size=1):
        frame = _frame_of(stored)
        renamed = frame["meter"][frame["meter"].isin(new_codes)].map(new_codes)
        if len(renamed):
            before = frame_hash(frame)
            frame.loc[renamed.index, "meter"] = renamed
            places = {meter: int(row) for row, meter in renamed.items()}
            stored.renamings.create(places=places, hash_before=before, hash_after=frame_hash(frame))


def _store_picks(plan: Plan, drawn: pd.DataFrame) -> None:
    """In the register's order of groups, which is then the order of every list."""
    group_codes = list(plan.frame.groups)
    rows = sorted(drawn.to_dict("records"), key=lambda row: group_codes.index(row["group"]))
    point_ids = point_ids_by_code(drawn["meter"].tolist())
    picks = [
        Pick(
            plan=plan,
            point_id=point_ids[row["meter"]],
            group=row["group"],
            stratum=row["stratum"],
            rank=row["rank"],
            weight=row["weight"],
            details={name: row[name] for name in ("annual_kwh", *CRITERIA)},
        )
        for row in rows
    ]
    Pick.objects.bulk_create(picks, batch_size=2000)


@transaction.atomic
def draw_sample(
    user: User,
    cycle: Cycle,
    design: Design,
    meter_cost_eur: Decimal,
    basis: str = Basis.SYSTEM,
    now: datetime | None = None,
) -> Plan:
    """Draw, and put the plan into the draft of the cycle's sample report."""
    # Opening the case takes a lock, so draws are numbered in turn.
    case = open_case(user, SAMPLE_REPORT, key=cycle.pk, now=now)
    if not may_edit(user, case):
        raise InputError(msg("The sample report is under review. Withdraw it before you draw again."))
    earlier = None if basis == Basis.ASSUMED else queries.earlier_outcome(cycle)
    stored_frame = cycle.frame
    frame = _frame_of(stored_frame)
    groups, picks = draw_plan(frame, design, earlier.spreads(basis) if earlier else None)
    order = list(stored_frame.groups)
    groups.sort(key=lambda group: order.index(group.group))
    plan = cycle.plans.create(
        user=user,
        created_at=now or timezone.now(),
        number=cycle.plans.count() + cycle.discards.count() + 1,
        frame=stored_frame,
        frame_hash=frame_hash(frame),
        stored_design=design.to_json(),
        basis=basis if earlier else Basis.ASSUMED,
        sized_on=earlier,
        meter_cost_eur=meter_cost_eur,
        stored_groups=[asdict(group) for group in groups],
        code_version=code_version(),
    )
    _store_picks(plan, picks)
    save_draft(user, case, data={"plan": plan.pk})
    record(
        user, events.DRAWN, url=plan.get_absolute_url(), meters=plan.meters, name=cycle.name, seed=design.seed
    )
    return plan


@transaction.atomic
def delete_plan(user: User, plan: Plan) -> None:
    """Delete a draw that was never filed. A draft that held it goes back to the draw before."""
    # The lock under which draws are numbered.
    lock_until_commit(f"case {SAMPLE_REPORT} {user.organisation_id}")
    cycle = plan.cycle
    case = find_case(SAMPLE_REPORT, cycle.pk)
    if case and case.data.get("plan") == plan.pk and may_edit(user, case):
        earlier = cycle.plans.exclude(pk=plan.pk).filter(adoptions=None).first()
        if earlier:
            save_draft(user, case, data={"plan": earlier.pk})
        else:
            act(user, case, flow.WITHDRAW.name, reasons=str(msg("The draw was deleted.")))
    if not queries.can_be_deleted(plan):
        raise InputError(msg("This draw has been filed with ERO, so it is kept."))
    with discarding():
        plan.picks.all().delete()
        plan.repetitions.all().delete()
        deleted, _counts = Plan.objects.filter(pk=plan.pk).delete()
        if not cycle.plans.exists():
            # They only serve to repeat a draw.
            Renaming.objects.filter(frame__cycle=cycle).delete()
    if deleted:
        cycle.discards.create(number=plan.number)
        record(user, events.DELETED, number=plan.number, name=cycle.name, seed=plan.design.seed)


@transaction.atomic
def repeat_draw(user: User, plan: Plan) -> Repetition:
    """Size and draw again from the stored register, and compare every meter, stratum, rank and weight."""
    frame = _frame_of(plan.frame)
    spreads = plan.sized_on.spreads(plan.basis) if plan.sized_on else None
    _groups, picks = draw_plan(frame, plan.design, spreads)
    columns = ["group", "stratum", "rank", "weight"]
    drawn_again = set(picks[["meter", *columns]].itertuples(index=False, name=None))
    stored = set(plan.picks.values_list("point__code", *columns))
    is_same = frame_hash(frame) == plan.hash_now and drawn_again == stored
    record(
        user,
        events.REPEATED,
        url=plan.get_absolute_url(),
        number=plan.number,
        name=plan.cycle.name,
        same=is_same,
    )
    return plan.repetitions.create(user=user, is_same=is_same, code_version=code_version())

"""Old tariffs against new. Workers price the meters in parts, and one weights them up to the register."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from django.db import transaction
from django.utils import timezone

from clp.metering.queries import latest_revision
from clp.register.queries import latest_version, register_on
from portal.accounts.models import Role, User
from portal.arrays import pack_arrays, unpack_arrays
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import Text, msg
from portal.version import code_version
from tariffs.consumers.calc.fuses import total_amperes
from tariffs.consumers.calc.groups import group_label
from tariffs.consumers.queries import approved_models, full_years, privacy_limits, year_from
from tariffs.consumers.queries.readings import in_parts, least_coverage, metered_points
from tariffs.retail.calc.engine import Schedule
from tariffs.retail.calc.impact import CELLS, Priced, cells_of, energies, price_meters, summarise
from tariffs.retail.calc.loads import NO_QUARTERS, Meters
from tariffs.retail.calc.revenue import revenue_by_group
from tariffs.retail.calc.schedules import in_force, price_lines, read_tariffs, schedule_of, year_later
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.calc.typed import is_typed, typed_group
from tariffs.retail.models import Impact, PriceList
from tariffs.retail.queries.applications import is_public_supplier
from tariffs.retail.queries.approved import approved_before, type_bill
from tariffs.retail.queries.quarters import quarter_peaks

JOB = "retail.impact"


@transaction.atomic
def start_impact(
    user: User,
    price_list: PriceList,
    first_day: date,
    *,
    against: PriceList | None = None,
    supplier: str = "",
    typed_only: bool = False,
) -> Job:
    """Against the tariffs of the day before, or another list. A supplier gets its own customers.

    With `typed_only` it rests on the list's typed determinants, and needs no meter data.
    """
    tariffs, starts = price_list.tariffs, price_list.starts
    if not tariffs:
        raise InputError(msg("The price list has no tariffs."))
    for group in sorted({dated.group for dated in tariffs}):
        if not in_force(schedule_of(tariffs, group), starts):
            raise InputError(
                msg("Group “%(group)s” has no prices from %(day)s.", group=group_label(group), day=starts)
            )
    as_of = latest_revision()
    forecast = PriceList.objects.get(pk=price_list.pk).forecast
    if typed_only:
        # This names the first price that has no quantity.
        revenue_by_group(tariffs, forecast)
    else:
        metered_points(year_from(first_day), as_of)
    history = approved_before(starts)
    return enqueue(
        JOB,
        msg("Work out the impact of a price list"),
        user,
        price_list=price_list.pk,
        name=price_list.name,
        starts=starts.isoformat(),
        new=price_list.stored_tariffs,
        old=against.stored_tariffs if against else [dated.to_json() for dated in history],
        old_on=(against.starts if against else starts - timedelta(days=1)).isoformat(),
        against=against.name if against else "",
        history=[dated.to_json() for dated in history],
        supplier=user.organisation.code if user.role == Role.SUPPLIER and user.organisation else supplier,
        first_day=first_day.isoformat(),
        register_day=timezone.localdate().isoformat(),
        readings_as_of=as_of,
        register_as_of=latest_version(),
        least_coverage=least_coverage(),
        typed_only=typed_only,
        forecast=forecast,
    )


def repeat_impact(user: User, impact: Impact) -> Job:
    """The price list as it is now, on the same year and customers."""
    price_list, given = PriceList.objects.get(pk=impact.price_list_id), impact.inputs
    first_day = date.fromisoformat(given["first_day"])
    return start_impact(
        user, price_list, first_day, supplier=given["supplier"], typed_only=given.get("typed_only", False)
    )


def _day(job: Job, name: str) -> date:
    return date.fromisoformat(job.params[name])


def _tariffs(job: Job) -> dict[int, tuple[Tariff | None, Schedule]]:
    old, new = read_tariffs(job.params["old"]), read_tariffs(job.params["new"])
    return {
        group: (in_force(schedule_of(old, group), _day(job, "old_on")), schedule_of(new, group))
        for group in sorted({dated.group for dated in new})
    }


def _both(old: Tariff | None, new: Schedule) -> list[Tariff]:
    return [tariff for tariff in (old, *dict(new).values()) if tariff]


def _register(job: Job, point_ids: list[int] | None = None) -> pd.DataFrame:
    return register_on(
        _day(job, "register_day"), job.params["register_as_of"], point_ids, with_later=bool(point_ids)
    )


def split(job: Job) -> list[dict[str, Any]]:
    if job.params.get("typed_only"):
        return [{"points": []}]
    return in_parts(metered_points(year_from(_day(job, "first_day")), job.params["readings_as_of"]))


def price_part(job: Job, part: dict[str, Any]) -> bytes:
    """Every meter under every group's tariff, since a group without meters borrows the others'."""
    if not part["points"]:
        return pack_arrays({"left_out": np.array([0])})
    hours, tariffs = year_from(_day(job, "first_day")), _tariffs(job)
    reading = (hours, job.params["readings_as_of"], job.params["least_coverage"])
    kwh = full_years(part["points"], *reading)
    is_full = kwh.sum(axis=1) > 0
    points, kwh = np.array(part["points"])[is_full].tolist(), kwh[is_full]
    if not points:
        return pack_arrays({"left_out": np.array([len(is_full)])})
    register = _register(job, points).set_index("point_id").reindex(points)
    fuse_a = register["fuse"].fillna("").map(total_amperes).to_numpy(float)
    needs_kvarh = any(tariff.needs_kvarh for pair in tariffs.values() for tariff in _both(*pair))
    kvarh = full_years(points, *reading, reactive=True) if needs_kvarh else np.full((len(kwh), 1), np.nan)
    needs_quarters = any(tariff.needs_quarters for pair in tariffs.values() for tariff in _both(*pair))
    quarters = quarter_peaks(points, hours, job.params["readings_as_of"]) if needs_quarters else None
    meters = Meters(
        hours,
        kwh,
        kvarh=np.nan_to_num(kvarh),
        fuse_a=np.nan_to_num(fuse_a),
        quarter_kw=quarters.kw if quarters else None,
    )
    arrays = energies(meters) | {
        "left_out": np.array([(~is_full).sum()]),
        "group": register["tariff_group"].fillna(0).to_numpy(int),
        "has_fuse": ~np.isnan(fuse_a),
        "has_kvarh": ~np.isnan(kvarh[:, 0]),
    }
    if quarters:
        arrays["lacks_quarters"] = quarters.lacks_quarters
    for group, pair in tariffs.items():
        arrays |= {f"{group}:{name}": values for name, values in price_meters(meters, group, *pair).items()}
    return pack_arrays(arrays)


def _usable(arrays: Priced, group: int, tariffs: list[Tariff], notes: list[Text]) -> tuple[np.ndarray, bool]:
    """The meters that stand for a group, and whether they are its own."""
    label, chosen = group_label(group), arrays["group"] == group
    if not (is_own := bool(chosen.any())):
        chosen = ~chosen
        notes.append(
            msg(
                "Group “%(group)s” has no meter with a full year, so others of like energy stand in.",
                group=label,
            )
        )
    if any(tariff.fuse_charges for tariff in tariffs) and not (chosen := chosen & arrays["has_fuse"]).any():
        raise InputError(msg("Group “%(group)s” pays by fuse size, which the register lacks.", group=label))
    if any(tariff.export for tariff in tariffs):
        notes.append(
            msg(
                "Group “%(group)s” is priced on the energy that it takes. Its export is left out.",
                group=label,
            )
        )
    needs_quarters = any(tariff.needs_quarters for tariff in tariffs)
    if needs_quarters and arrays["lacks_quarters"][chosen].any() and NO_QUARTERS not in notes:
        notes.append(NO_QUARTERS)
    if any(tariff.needs_kvarh for tariff in tariffs):
        if (chosen & arrays["has_kvarh"]).any():
            return chosen & arrays["has_kvarh"], is_own
        notes.append(
            msg(
                "Group “%(group)s” has no reactive readings, so its reactive charges are left out.",
                group=label,
            )
        )
    return chosen, is_own


def _cell_hours(job: Job) -> np.ndarray:
    return np.bincount(cells_of(year_from(_day(job, "first_day"))), minlength=CELLS)


def _typed_groups(job: Job) -> dict[int, dict[str, Any]]:
    """The groups whose energy is typed in, each as if it had been measured."""
    forecast = job.params.get("forecast", {})
    groups = {}
    for group, dated in groupby(read_tariffs(job.params["new"]), lambda dated: dated.group):
        tariffs = list(dated)
        has_all = all(each.key(line) in forecast for each in tariffs for line in price_lines(each.tariff))
        if has_all and is_typed(tariffs, forecast):
            groups[group] = typed_group(tariffs, forecast, _cell_hours(job))
    return groups


def _stored(job: Job, groups: list[dict[str, Any]], notes: list[Text], **inputs: Any) -> str:
    if typed := ", ".join(str(group["group"]) for group in groups if group.get("is_typed")):
        notes.append(
            msg("These groups rest on typed billing determinants, not on meters: %(groups)s.", groups=typed)
        )
    impact = Impact.objects.create(
        price_list_id=job.params["price_list"],
        inputs=job.params | inputs,
        groups=groups,
        types=list(_types(job, _tariffs(job))),
        cell_hours=_cell_hours(job).tolist(),
        notes=notes,
        code_version=code_version(),
        user=job.user,
    )
    return impact.get_absolute_url()


def finish(job: Job, results: Iterable[bytes]) -> str:
    typed_groups = _typed_groups(job)
    if job.params.get("typed_only"):
        return _stored(job, list(typed_groups.values()), [], unpriced=[])
    parts, tariffs = [unpack_arrays(result) for result in results], _tariffs(job)
    arrays = {n: np.concatenate([p[n] for p in parts if n in p]) for n in {name for p in parts for name in p}}
    if "kwh" not in arrays:
        raise InputError(
            msg("No meter has a full year of readings from %(day)s.", day=_day(job, "first_day"))
        )
    notes, groups, register = [], [], _register(job)
    if left_out := int(arrays["left_out"].sum()):
        notes.append(
            msg("Meters left out because they lack a full year of readings: %(count)s.", count=left_out)
        )
    if supplier := job.params["supplier"] if (register["supplier"] != "").any() else "":
        register = register[register["supplier"] == supplier]
    elif job.user and job.user.role == Role.SUPPLIER and not is_public_supplier(job.user):
        raise InputError(msg("The register does not say which customers are yours."))
    if unknown := int(register["annual_kwh"].isna().sum()):
        notes.append(
            msg("New connections left out because their energy is not known yet: %(count)s.", count=unknown)
        )
        register = register.dropna(subset="annual_kwh")
    for group, (old, new) in tariffs.items():
        register_kwh = register["annual_kwh"][register["tariff_group"] == group].to_numpy(float)
        if group in typed_groups and not len(register_kwh):
            groups.append(typed_groups[group])
            continue
        chosen, is_own = _usable(arrays, group, _both(old, new), notes if len(register_kwh) else [])
        priced = {
            n.removeprefix(f"{group}:"): values[chosen] for n, values in arrays.items() if n != "left_out"
        }
        summary = summarise(priced, register_kwh, group, new, privacy_limits().least_customers)
        groups.append(summary if is_own else summary | {"spread": None})
    unpriced = sorted(set(register["tariff_group"].tolist()) - set(tariffs))
    if unpriced:
        listed = ", ".join(map(str, unpriced))
        notes.append(msg("These groups have customers but no prices in the list: %(groups)s.", groups=listed))
    return _stored(job, groups, notes, unpriced=unpriced, supplier=supplier)


def _types(job: Job, tariffs: dict[int, tuple[Tariff | None, Schedule]]) -> Iterator[dict[str, Any]]:
    starts, history = _day(job, "starts"), read_tariffs(job.params["history"])
    hours = year_from(starts.replace(day=1))
    for model in approved_models():
        if model.tariff_group not in tariffs:
            continue
        old, new = tariffs[model.tariff_group]
        before = old and type_bill(model, old, hours)
        after = type_bill(model, [(hours.first_day, new[0][1]), *new[1:]], hours)
        earlier = schedule_of(history, model.tariff_group)
        recent = earlier[max(sum(day <= year_later(starts, -1) for day, _ in earlier) - 1, 0) :]
        steps = [(day, type_bill(model, tariff, hours).statement) for day, tariff in [*recent, *new]]
        yield {
            "model": model.pk,
            "name": model.name,
            "group": model.tariff_group,
            "annual_kwh": model.annual_kwh,
            "old": before and before.statement and before.statement.to_json(),
            "new": after.statement and after.statement.to_json(),
            "notes": [
                note.to_json() for note in dict.fromkeys([*after.notes, *(before.notes if before else [])])
            ],
            "charges_eur": [(day.isoformat(), float(bill.net_eur)) for day, bill in steps if bill],
        }

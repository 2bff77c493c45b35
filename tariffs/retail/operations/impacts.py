"""Old tariffs against new. Workers price the meters in parts, and one weights them up to the register."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from django.db import transaction
from django.utils import timezone
from numpy.typing import NDArray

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
from tariffs.consumers.queries.readings import exported_years, in_parts, least_coverage, metered_points
from tariffs.retail.calc.engine import Schedule
from tariffs.retail.calc.impact import CELLS, Priced, Prosumers, cells_of, energies, price_meters, summarise
from tariffs.retail.calc.loads import NO_QUARTERS, Meters
from tariffs.retail.calc.revenue import revenue_by_group
from tariffs.retail.calc.schedules import in_force, price_lines, read_tariffs, schedule_of, year_later
from tariffs.retail.calc.tariff import Tariff
from tariffs.retail.calc.typed import is_typed, typed_group
from tariffs.retail.models import Impact, PriceList
from tariffs.retail.queries.applications import is_public_supplier
from tariffs.retail.queries.approved import TypeBill, approved_before, type_bill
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
    """Start the job that sets a list against the tariffs of the day before, or against another list.

    A supplier gets its own customers.
    With `typed_only` it rests on the list's typed determinants, and needs no meter data.
    """
    tariffs = price_list.tariffs
    starts = price_list.starts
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

    history = [dated.to_json() for dated in approved_before(starts)]
    old = history
    old_on = starts - timedelta(days=1)
    if against:
        old = against.stored_tariffs
        old_on = against.starts
    if user.role == Role.SUPPLIER and user.organisation:
        supplier = user.organisation.code
    return enqueue(
        JOB,
        msg("Work out the impact of a price list"),
        user,
        price_list=price_list.pk,
        name=price_list.name,
        starts=starts.isoformat(),
        new=price_list.stored_tariffs,
        old=old,
        old_on=old_on.isoformat(),
        against=against.name if against else "",
        history=history,
        supplier=supplier,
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
    return start_impact(
        user,
        PriceList.objects.get(pk=impact.price_list_id),
        date.fromisoformat(impact.inputs["first_day"]),
        supplier=impact.inputs["supplier"],
        typed_only=impact.inputs.get("typed_only", False),
    )


def _day(job: Job, name: str) -> date:
    return date.fromisoformat(job.params[name])


def _tariffs(job: Job) -> dict[int, tuple[Tariff | None, Schedule]]:
    """By group, the one old tariff that is compared with, and the new ones."""
    old = read_tariffs(job.params["old"])
    new = read_tariffs(job.params["new"])
    return {
        group: (in_force(schedule_of(old, group), _day(job, "old_on")), schedule_of(new, group))
        for group in sorted({dated.group for dated in new})
    }


def _both(old: Tariff | None, new: Schedule) -> list[Tariff]:
    """The old tariff, if there is one, and each of the new."""
    new_tariffs = [tariff for _since, tariff in new]
    return [old, *new_tariffs] if old else new_tariffs


def _register(job: Job, point_ids: list[int] | None = None) -> pd.DataFrame:
    return register_on(
        _day(job, "register_day"), job.params["register_as_of"], point_ids, with_later=bool(point_ids)
    )


def split(job: Job) -> list[dict[str, Any]]:
    """The job's parts: the metered points in batches, or one empty part if only typed quantities count."""
    if job.params.get("typed_only"):
        return [{"points": []}]
    return in_parts(metered_points(year_from(_day(job, "first_day")), job.params["readings_as_of"]))


def price_part(job: Job, part: dict[str, Any]) -> bytes:
    """Price every meter under every group's tariff, since a group without meters borrows the others'."""
    if not part["points"]:
        return pack_arrays({"left_out": np.array([0])})
    hours = year_from(_day(job, "first_day"))
    as_of = job.params["readings_as_of"]
    coverage = job.params["least_coverage"]
    kwh = full_years(part["points"], hours, as_of, coverage)
    is_full = kwh.sum(axis=1) > 0
    left_out = np.array([(~is_full).sum()])
    point_ids = np.array(part["points"])[is_full].tolist()
    if not point_ids:
        return pack_arrays({"left_out": left_out})

    # Each of the other readings is fetched only if some tariff needs it.
    tariffs = _tariffs(job)
    all_tariffs = [tariff for old, new in tariffs.values() for tariff in _both(old, new)]
    kvarh = np.full((len(point_ids), 1), np.nan)
    if any(tariff.needs_kvarh for tariff in all_tariffs):
        kvarh = full_years(point_ids, hours, as_of, coverage, reactive=True)
    quarters = None
    if any(tariff.needs_quarters for tariff in all_tariffs):
        quarters = quarter_peaks(point_ids, hours, as_of)
    export_kwh = None
    if any(tariff.export for tariff in all_tariffs):
        # A meter without a year of export stands only for customers who do not generate.
        export_kwh = np.nan_to_num(exported_years(point_ids, hours, as_of, coverage))

    register = _register(job, point_ids).set_index("point_id").reindex(point_ids)
    fuse_a = register["fuse"].fillna("").map(total_amperes).to_numpy(float)
    meters = Meters(
        hours,
        kwh[is_full],
        kvarh=np.nan_to_num(kvarh),
        fuse_a=np.nan_to_num(fuse_a),
        export_kwh=export_kwh,
        quarter_kw=quarters.kw if quarters else None,
    )
    arrays = energies(meters) | {
        "left_out": left_out,
        "point_id": np.array(point_ids),
        "group": register["tariff_group"].fillna(0).to_numpy(int),
        "has_fuse": ~np.isnan(fuse_a),
        "has_kvarh": ~np.isnan(kvarh[:, 0]),
    }
    if quarters:
        arrays["lacks_quarters"] = quarters.lacks_quarters
    if export_kwh is not None:
        arrays["exports"] = export_kwh.any(axis=1)
    for group, (old, new) in tariffs.items():
        priced = price_meters(meters, group, old, new)
        arrays |= {f"{group}:{name}": values for name, values in priced.items()}
    return pack_arrays(arrays)


class StandIns(NamedTuple):
    """The meters whose bills stand for a group's customers."""

    meters: NDArray[np.bool_]
    are_own: bool  # and not borrowed from other groups


def _stand_ins(
    arrays: Priced, among: NDArray[np.bool_], group: int, tariffs: list[Tariff], notes: list[Text]
) -> StandIns:
    """The meters that can stand for a group's customers. What they lack is added to `notes`."""
    label = group_label(group)
    meters = among & (arrays["group"] == group)
    are_own = bool(meters.any())
    if not are_own:
        meters = among
        notes.append(
            msg(
                "Group “%(group)s” has no meter with a full year, so others of like energy stand in.",
                group=label,
            )
        )

    if any(tariff.fuse_charges for tariff in tariffs):
        meters = meters & arrays["has_fuse"]
        if not meters.any():
            raise InputError(
                msg("Group “%(group)s” pays by fuse size, which the register lacks.", group=label)
            )
    if any(tariff.needs_quarters for tariff in tariffs) and arrays["lacks_quarters"][meters].any():
        notes.append(NO_QUARTERS)
    if any(tariff.needs_kvarh for tariff in tariffs):
        if (meters & arrays["has_kvarh"]).any():
            meters = meters & arrays["has_kvarh"]
        else:
            notes.append(
                msg(
                    "Group “%(group)s” has no reactive readings, so its reactive charges are left out.",
                    group=label,
                )
            )
    return StandIns(meters, are_own)


def _with_prosumers(
    arrays: Priced, customers: pd.DataFrame, group: int, tariffs: list[Tariff], notes: list[Text]
) -> tuple[StandIns, Prosumers | None]:
    """As `_stand_ins`, for a tariff with terms for export: meters that export stand only for prosumers."""
    label = group_label(group)
    exports = arrays["exports"]
    has_panels = customers["pv_kw"] > 0
    generates = (has_panels | customers["point_id"].isin(arrays["point_id"][exports])).to_numpy(bool)
    prosumer_meters = np.zeros(len(exports), bool)
    if generates.any() and (exports & (arrays["group"] == group)).any():
        prosumer_meters = _stand_ins(arrays, exports, group, tariffs, notes).meters
    elif generates.any():
        notes.append(
            msg(
                "Group “%(group)s” has prosumers, but no full year of export. Their export is left out.",
                group=label,
            )
        )
        generates = np.zeros_like(generates)

    stand_ins = StandIns(prosumer_meters, are_own=True)
    if not generates.all():
        if exports.all():
            raise InputError(
                msg("Every meter with a full year exports, so none can stand for the other customers.")
            )
        others = _stand_ins(arrays, ~exports, group, tariffs, notes)
        stand_ins = StandIns(prosumer_meters | others.meters, others.are_own)
    if not generates.any():
        return stand_ins, None
    return stand_ins, Prosumers(exports[stand_ins.meters], generates)


def _measured_group(
    arrays: Priced, customers: pd.DataFrame, group: int, old: Tariff | None, new: Schedule, notes: list[Text]
) -> dict[str, Any]:
    tariffs = _both(old, new)
    prosumers = None
    if len(customers) and any(tariff.export for tariff in tariffs):
        stand_ins, prosumers = _with_prosumers(arrays, customers, group, tariffs, notes)
    else:
        all_meters = np.ones(len(arrays["group"]), bool)
        # What its meters lack does not matter if a group has no customers.
        stand_ins = _stand_ins(arrays, all_meters, group, tariffs, notes if len(customers) else [])

    priced = {name.removeprefix(f"{group}:"): values[stand_ins.meters] for name, values in arrays.items()}
    register_kwh = customers["annual_kwh"].to_numpy(float)
    summary = summarise(priced, register_kwh, group, new, privacy_limits().least_customers, prosumers)
    if not stand_ins.are_own:
        summary["spread"] = None
    return summary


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
        notes=list(dict.fromkeys(notes)),
        code_version=code_version(),
        user=job.user,
    )
    return impact.get_absolute_url()


def _joined(results: Iterable[bytes]) -> Priced:
    """The parts' arrays, end to end. A part without a full year has only `left_out`."""
    parts = [unpack_arrays(result) for result in results]
    names = {name for part in parts for name in part}
    return {name: np.concatenate([part[name] for part in parts if name in part]) for name in names}


def _customers(job: Job, notes: list[Text]) -> tuple[pd.DataFrame, str]:
    """The customers that the impact is for, and their supplier's code if they are those of one."""
    register = _register(job)
    knows_suppliers = (register["supplier"] != "").any()
    supplier = job.params["supplier"] if knows_suppliers else ""
    if supplier:
        register = register[register["supplier"] == supplier]
    elif job.user and job.user.role == Role.SUPPLIER and not is_public_supplier(job.user):
        raise InputError(msg("The register does not say which customers are yours."))
    if unknown := int(register["annual_kwh"].isna().sum()):
        notes.append(
            msg("New connections left out because their energy is not known yet: %(count)s.", count=unknown)
        )
    return register.dropna(subset="annual_kwh"), supplier


def finish(job: Job, results: Iterable[bytes]) -> str:
    """Weight the priced meters up to the register, and store the impact."""
    typed_groups = _typed_groups(job)
    if job.params.get("typed_only"):
        return _stored(job, list(typed_groups.values()), [], unpriced=[])
    arrays = _joined(results)
    if "kwh" not in arrays:
        raise InputError(
            msg("No meter has a full year of readings from %(day)s.", day=_day(job, "first_day"))
        )
    notes = []
    if left_out := int(arrays.pop("left_out").sum()):
        notes.append(
            msg("Meters left out because they lack a full year of readings: %(count)s.", count=left_out)
        )

    register, supplier = _customers(job, notes)
    tariffs = _tariffs(job)
    groups = []
    for group, (old, new) in tariffs.items():
        customers = register[register["tariff_group"] == group]
        if group in typed_groups and customers.empty:
            groups.append(typed_groups[group])
        else:
            groups.append(_measured_group(arrays, customers, group, old, new, notes))

    unpriced = sorted(set(register["tariff_group"].tolist()) - set(tariffs))
    if unpriced:
        listed = ", ".join(map(str, unpriced))
        notes.append(msg("These groups have customers but no prices in the list: %(groups)s.", groups=listed))
    return _stored(job, groups, notes, unpriced=unpriced, supplier=supplier)


def _as_json(bill: TypeBill | None) -> dict[str, Any] | None:
    return bill.statement.to_json() if bill and bill.statement else None


def _since_a_year_before(history: Schedule, starts: date) -> Schedule:
    """The tariffs that the price cap looks back on: the one in force a year before, and each since."""
    started_by_then = sum(since <= year_later(starts, -1) for since, _tariff in history)
    return history[max(started_by_then - 1, 0) :]


def _types(job: Job, tariffs: dict[int, tuple[Tariff | None, Schedule]]) -> Iterator[dict[str, Any]]:
    """Each type consumer's yearly bill, before and after."""
    starts = _day(job, "starts")
    history = read_tariffs(job.params["history"])
    hours = year_from(starts.replace(day=1))
    for model in approved_models():
        if model.tariff_group not in tariffs:
            continue
        old, new = tariffs[model.tariff_group]
        old_bill = type_bill(model, old, hours) if old else None
        # A bill is for whole months, so the first new tariff counts from the start of its month.
        (_since, first_new), *later_new = new
        new_bill = type_bill(model, [(hours.first_day, first_new), *later_new], hours)
        notes = list(new_bill.notes)
        if old_bill:
            notes += old_bill.notes

        charges_eur = []
        for since, tariff in [*_since_a_year_before(schedule_of(history, model.tariff_group), starts), *new]:
            if statement := type_bill(model, tariff, hours).statement:
                charges_eur.append((since.isoformat(), float(statement.net_eur)))
        yield {
            "model": model.pk,
            "name": model.name,
            "group": model.tariff_group,
            "annual_kwh": model.annual_kwh,
            "old": _as_json(old_bill),
            "new": _as_json(new_bill),
            "notes": [note.to_json() for note in dict.fromkeys(notes)],
            "charges_eur": charges_eur,
        }

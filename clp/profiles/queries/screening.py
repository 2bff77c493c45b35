"""What the public may see of a profile, beside everything that is public already (Art. 14)."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np
from django.db import transaction
from django.db.models import QuerySet
from numpy.typing import NDArray

from clp.profiles.calc.days import CELLS, SHAPE, Method, cells_of
from clp.profiles.calc.differencing import ABSENT, Census, Mean, gives_away, linked, solvable
from clp.profiles.calc.groups import Values
from clp.profiles.calc.members import Members
from clp.profiles.calc.privacy import Limits, public_alone, without_values
from clp.profiles.calc.prosumers import channel_of
from clp.profiles.models import Profile, Publication, PublicProfile, Published
from clp.profiles.queries.tallies import customers_of, members_behind, reading_of
from portal.calendar.calc import Hours
from portal.db import lock_until_commit

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Screened:
    """A profile as the public gets it. `differing_values` are withheld because of another version."""

    profile: Profile
    members: Members
    values: Values
    differing_values: int = 0

    @property
    def hours(self) -> Hours:
        return self.profile.build.hours

    @cached_property
    def rows(self) -> dict[int, np.void]:
        """Each customer's summary, by point id."""
        return {int(row["point_id"]): row for row in self.members.rows}

    @property
    def shows_anything(self) -> bool:
        return not np.isnan(self.values.kwh).all()


class Grid:
    """Lays a profile on the positions of a new one: its 864 values, then its real hours."""

    def __init__(self, source: Hours, new: Hours) -> None:
        self.cells = cells_of(source)
        hour_index = source.start_utc.get_indexer(new.start_utc)
        months = np.arange(CELLS) // 72 + 1
        is_same_month = self._years(source, months) == self._years(new, months)
        self.is_shared = np.concatenate([is_same_month, hour_index >= 0])
        self.index = np.concatenate([np.arange(CELLS), CELLS + hour_index])

    @staticmethod
    def _years(hours: Hours, months: NDArray) -> NDArray:
        return hours.first_day.year + (months < hours.first_day.month)

    def lay(self, by_value: Floats, by_hour: Floats | None = None, *, elsewhere: float) -> Floats:
        """[..., position], with `elsewhere` at the positions that the two profiles do not share.

        Without `by_hour`, each hour repeats its typical value.
        """
        if by_hour is None:
            by_hour = by_value[..., self.cells]
        values_and_hours = np.concatenate([by_value, by_hour], axis=-1)
        return np.where(self.is_shared, values_and_hours[..., self.index], elsewhere)


def _is_same_everywhere(point_id: int, sources: Sequence[Screened]) -> bool:
    versions = {
        (source.hours, source.rows[point_id]["checksum"]) for source in sources if point_id in source.rows
    }
    return len(versions) == 1


def _read_again(source: Screened, grid: Grid, point_ids: Sequence[int]) -> Iterator[Floats]:
    """Each point's values as the source's build had them, with its own typical day where it lacks a day."""
    build = source.profile.build
    member_ids = [point_id for point_id in point_ids if point_id in source.rows]
    reading = reading_of(build.parameters, source.profile.code)
    customers = customers_of(Method(source.hours), build.as_of, member_ids, reading)
    for point_id in point_ids:
        if point_id in source.rows:
            customer = next(customers)
            typical_kwh = customer.typical_days().ravel()
            hourly_kwh = np.where(customer.is_eligible, customer.hourly_kwh, typical_kwh[grid.cells])
            yield grid.lay(typical_kwh, hourly_kwh, elsewhere=np.nan)
        else:
            yield np.full(len(grid.index), np.nan)


def _census(sources: Sequence[Screened], grids: Sequence[Grid]) -> Census:
    """Every customer of these profiles, with its stratum and its values in each."""

    def strata_of(point_id: int) -> tuple[int, ...]:
        return tuple(
            int(source.rows[point_id]["stratum"]) if point_id in source.rows else ABSENT for source in sources
        )

    changed = []
    unchanged: Counter[tuple[tuple[int, ...], bytes]] = Counter()
    for point_id in sorted({point_id for source in sources for point_id in source.rows}):
        if _is_same_everywhere(point_id, sources):
            row = next(source.rows[point_id] for source in sources if point_id in source.rows)
            unchanged[strata_of(point_id), row["has_value"].tobytes()] += 1
        else:
            changed.append(point_id)

    census = Census(len(grids[0].index))
    # Of an unchanged customer it is enough to know where it has a value, so its readings stay unread.
    for (strata, has_value), count in unchanged.items():
        stand_in = np.where(np.unpackbits(np.frombuffer(has_value, np.uint8)), 0.0, np.nan)
        kwh = np.array([grid.lay(stand_in, elsewhere=np.nan) for grid in grids])
        kwh[np.array(strata) == ABSENT] = np.nan
        census.add(strata, kwh, count)
    readers = [_read_again(source, grid, changed) for source, grid in zip(sources, grids, strict=True)]
    for point_id, *kwh_by_source in zip(changed, *readers, strict=True):
        census.add(strata_of(point_id), np.array(kwh_by_source))
    return census


def _main_mean(number: int, source: Screened, grid: Grid) -> Mean:
    """The typical days, and the measured hours, which have the same weights."""
    weights = source.members.weights * ~np.isnan(source.values.kwh.ravel())
    return Mean(number, grid.lay(weights, elsewhere=0))


def _plain_mean(number: int, source: Screened, grid: Grid) -> Mean:
    counts = source.members.counts
    weights = (counts > 0) / np.maximum(counts.sum(axis=0), 1) * ~np.isnan(source.values.plain_kwh.ravel())
    no_hours = np.zeros((len(counts), len(source.hours)))
    return Mean(number, grid.lay(weights, no_hours, elsewhere=0))


def _adds_nothing(new: Screened, earlier: Screened) -> bool:
    """Whether all that `new` would show is public in an earlier version of the very same profile."""
    pairs = [(new.values.kwh, earlier.values.kwh), (new.values.plain_kwh, earlier.values.plain_kwh)]
    return new.profile == earlier.profile and all(
        (np.isnan(now) | ~np.isnan(then)).all() for now, then in pairs
    )


def _beside(new: Screened, public: Sequence[Screened], least_customers: int) -> Screened:
    """`new` without the values that, set against the public ones, would give away a few customers' load."""
    overlapping = {
        other: other.rows
        for other in public
        if other.shows_anything
        and channel_of(other.profile.code) == channel_of(new.profile.code)
        and other.hours.first_day < new.hours.end_day
        and new.hours.first_day < other.hours.end_day
    }
    if not new.shows_anything or any(_adds_nothing(new, other) for other in overlapping):
        return new
    sources = [*linked(new.rows, overlapping), new]
    if len(sources) == 1:
        return new

    grids = [Grid(source.hours, new.hours) for source in sources]
    census = _census(sources, grids)
    last = len(sources) - 1
    known = []
    for number in range(last):
        known.append(_main_mean(number, sources[number], grids[number]))
        known.append(_plain_mean(number, sources[number], grids[number]))
    is_telling = gives_away(census, known, _main_mean(last, new, grids[last]), least_customers)
    # A value is the mean of its hours, so it goes if any of them must.
    withheld = is_telling[:CELLS] | (np.bincount(grids[last].cells, is_telling[CELLS:], CELLS) > 0)
    new = replace(new, values=without_values(new.values, withheld, new.hours))

    known.append(_main_mean(last, new, grids[last]))
    plain_tells = solvable(census, known, _plain_mean(last, new, grids[last]), least_customers)[:CELLS]
    plain_kwh = np.where(plain_tells.reshape(SHAPE), np.nan, new.values.plain_kwh)
    return replace(new, values=replace(new.values, plain_kwh=plain_kwh), differing_values=int(withheld.sum()))


def _with_profiles(entries: QuerySet[Published]) -> list[Published]:
    return list(entries.select_related("profile").prefetch_related("profile__build").order_by("pk"))


def _public_before(entry_id: int | None, profiles: Sequence[Profile]) -> list[Screened]:
    """What was published before that entry, or at all, of months that some of these profiles cover."""
    year = timedelta(days=366)
    first_days = [profile.build.hours.first_day for profile in profiles]
    near = (min(first_days) - year, max(first_days) + year)
    entries = Published.objects.filter(public__isnull=False, profile__build__cycle__first_day__range=near)
    if entry_id:
        entries = entries.filter(pk__lt=entry_id)
    # A profile that is carried over unchanged counts once.
    distinct = {
        (entry.profile_id, bytes(entry.public.data)): entry
        for entry in _with_profiles(entries.select_related("public"))
    }
    members = members_behind({entry.profile for entry in distinct.values()})
    return [Screened(entry.profile, members[entry.profile], entry.values) for entry in distinct.values()]


def screen(profiles: Mapping[Profile, Limits], before_entry: int | None = None) -> list[Screened]:
    """What publishing these profiles would show, each under its limits. Nothing is stored."""
    if not profiles:
        return []
    public = _public_before(before_entry, list(profiles))
    members = members_behind(profiles)
    screened: list[Screened] = []
    for profile, limits in profiles.items():
        values = public_alone(
            profile.values, members[profile], profile.build.hours, limits, profile.largest_share
        )
        alone = Screened(profile, members[profile], values)
        if limits.least_customers > 1:
            alone = _beside(alone, [*public, *screened], limits.least_customers)
        screened.append(alone)
    return screened


def screen_again(publication: Publication) -> dict[Published, Screened]:
    """What the public should be getting of a stored publication."""
    entries = _with_profiles(publication.entries.all())
    first_entry_id = min((entry.pk for entry in entries), default=None)
    screened = screen({entry.profile: entry.limits for entry in entries}, first_entry_id)
    return dict(zip(entries, screened, strict=True))


def screen_stored() -> None:
    """Give each published profile its public form, if it has none, in the order of publication.

    That is a new publication, and once, after the upgrade, those of release 0.1.0.
    """
    unscreened = Publication.objects.filter(
        pk__in=Published.objects.filter(public=None).values("publication")
    )
    if not unscreened.exists():
        return
    with transaction.atomic():
        lock_until_commit("publications")
        for publication in unscreened.order_by("number"):
            rows = [
                PublicProfile(
                    entry=entry,
                    data=screened.values.to_bytes(),
                    differing_values=screened.differing_values,
                    shows_anything=screened.shows_anything,
                )
                for entry, screened in screen_again(publication).items()
            ]
            PublicProfile.objects.bulk_create(rows, ignore_conflicts=True)

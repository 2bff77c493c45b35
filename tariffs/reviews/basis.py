"""What an application for revenue rests on, and what it would come to on today's inputs.

A source counts as changed only if it moves the revenue or a charge that the application asks for. So the
outturn of a later year, or an edit to another year of the reference, leaves an application alone.
"""

from collections.abc import Iterable
from functools import cached_property

from losses.queries.levels import latest_approval_id
from portal.casework.kinds import Snapshot
from portal.casework.models import Case, Version
from portal.safeguards.sources import InputVersion, Reliance, Scope, Source, versions_now
from portal.text import Text, msg
from tariffs.revenue import queries as revenue
from tariffs.revenue.calc.analysis import figures_behind
from tariffs.revenue.calc.carryover import ADJUSTMENT
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Sector
from tariffs.revenue.calc.parts import PARTS, parts_seen_by
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.history import OPTIONS
from tariffs.revenue.models import Revision
from tariffs.revenue.safeguards import EARLIER_METHOD, LOSS_LEVELS, allowances_in_words, new_allowances
from tariffs.reviews import calc, queries
from tariffs.reviews.models import Review

MOST_NAMED = 8


class ModelSource(Source):
    """An input of the sector model, as one application uses it."""

    def __init__(self, basis: "ApplicationBasis") -> None:
        self.basis = basis

    def as_of(self, sector: Sector, since: InputVersion) -> Sector:
        """The sector as it would be with that version. By default it is so already."""
        return sector

    def updated(self, sector: Sector, since: InputVersion) -> Sector:
        """The sector, with what has changed in this source since that version."""
        raise NotImplementedError

    def in_words(self, before: Sector, after: Sector, since: InputVersion) -> Iterable[Text]:
        raise NotImplementedError

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        if self.version(scope) == since:
            return []
        before = self.as_of(self.basis.used, since)
        after = self.updated(before, since)
        if after == before or not (self.basis.moves(before, after) and self.basis.has_moved):
            return []
        return list(dict.fromkeys(self.in_words(before, after, since)))[:MOST_NAMED]


class Reference(ModelSource):
    """ERO's reference scenario. The version is the number of its latest revision."""

    name = "reference"

    def version(self, scope: Scope) -> int:
        return revenue.reference_for(self.basis.year).latest().pk

    def updated(self, sector: Sector, since: InputVersion) -> Sector:
        old = Revision.objects.get(pk=since).sector
        new = revenue.reference_for(self.basis.year).latest().sector
        departures = set(old.differences(sector))
        taken = [name for name in old.differences(new) if self._follows(name, sector, old, new, departures)]
        options = {
            name: getattr(new, name)
            for name in OPTIONS
            if name != "follows_decisions" and getattr(new, name) != getattr(old, name)
        }
        return revenue.with_input_values(sector.with_items_of(new, taken).with_options(**options))

    def _follows(self, name: str, sector: Sector, old: Sector, new: Sector, departures: set[str]) -> bool:
        """Whether the application takes this entry or asset from the reference."""
        used = sector.entries.get(name)
        assets = {asset.key: asset.part for asset in (*old.assets, *new.assets)}
        if assets.get(name, name.partition(":")[0]) not in self.basis.parts:
            # Another network's approved level goes before what the reference says.
            return not (used and used.source == "losses")
        entry = new.entries.get(name)
        if entry and entry.source == "decision":
            # An extraordinary review of a decided year adds its own determination.
            return not (self.basis.is_decided and Key.parse(name).name == ADJUSTMENT)
        # Once decided, its own inputs are in the reference, and later years may change them.
        return not self.basis.is_decided and name not in departures

    def in_words(self, before: Sector, after: Sector, since: InputVersion) -> Iterable[Text]:
        book = calculate(after)
        behind = figures_behind(book, self.basis.targets)
        behind |= figures_behind(calculate(before), self.basis.targets)
        old = before.given()
        new = after.given()
        seen = parts_seen_by(set(self.basis.parts))
        changed = [key for key in new | old if key in behind and old.get(key) != new.get(key)]
        for key in changed:
            # Another licensee's inputs are not named.
            what = book.place(key) if key.part in seen else PARTS[key.part]
            yield msg("ERO's reference scenario has changed: %(what)s.", what=what)
        if not changed:
            yield msg("ERO's reference scenario has changed: %(what)s.", what=msg("Settings"))


class LossLevels(ModelSource):
    """The approved levels of both networks. The version is the number of the newest approval."""

    name = LOSS_LEVELS

    def version(self, scope: Scope) -> int:
        return latest_approval_id()

    def updated(self, sector: Sector, since: InputVersion) -> Sector:
        return sector.with_entries(new_allowances(sector, revenue.ALLOWANCES, since))

    def in_words(self, before: Sector, after: Sector, since: InputVersion) -> Iterable[Text]:
        entries = new_allowances(before, revenue.ALLOWANCES, since)
        return allowances_in_words(
            {key: entries[key] for key in entries if key.year == self.basis.year} or entries
        )


class InputValues(ModelSource):
    """The margin, bad debt, sharing factors and asset lives. The version is their values, by year."""

    name = "input-values"

    def version(self, scope: Scope) -> dict[str, dict[str, str | None]]:
        reference = revenue.typed_inputs(revenue.reference_for(self.basis.year))
        return {
            str(year): {
                key: None if value is None else f"{value.normalize():f}" for key, value in values.items()
            }
            for year, values in revenue.input_values_by_year(reference).items()
        }

    def _with(self, sector: Sector, version: InputVersion) -> Sector:
        typed = revenue.without_input_values(sector).with_options(decided=sector.decided)
        return revenue.with_input_values(typed, queries.recorded_input_values(version))

    def as_of(self, sector: Sector, since: InputVersion) -> Sector:
        return self._with(sector, since) if since else sector

    def updated(self, sector: Sector, since: InputVersion) -> Sector:
        return self._with(sector, None)

    def in_words(self, before: Sector, after: Sector, since: InputVersion) -> Iterable[Text]:
        book = calculate(after)
        behind = figures_behind(book, self.basis.targets)
        for key in map(Key.parse, before.differences(after)):
            if key in behind:
                is_life = key.name.startswith("asset_years")
                name = msg("Asset lives") if is_life else book.label(key.name)
                yield msg("The parameter “%(name)s” has changed.", name=name)


class Determinations(ModelSource):
    """Last year's decision and the other activities'. The version is the number of the newest one."""

    name = "determinations"

    def version(self, scope: Scope) -> int:
        return revenue.latest_determination_id()

    def _with(self, sector: Sector, as_of: int | None) -> Sector:
        following = sector.with_options(follows_decisions=True)
        return revenue.with_determinations(following, self.basis.parts, self.basis.year, as_of)

    def as_of(self, sector: Sector, since: InputVersion) -> Sector:
        return sector if since is None else self._with(sector, since)

    def updated(self, sector: Sector, since: InputVersion) -> Sector:
        return self._with(sector, None)

    def in_words(self, before: Sector, after: Sector, since: InputVersion) -> Iterable[Text]:
        if since is None:
            yield EARLIER_METHOD
            return
        for determination in revenue.determinations():
            is_own = determination.part in self.basis.parts and determination.year >= self.basis.year
            if determination.pk > since and determination.year <= self.basis.year and not is_own:
                yield msg(
                    "Case %(case)s has determined the revenue of “%(part)s” for %(year)s.",
                    case=determination.decision.case.reference,
                    part=PARTS[determination.part],
                    year=determination.year,
                )


class ApplicationBasis:
    """An application's draft, filed version or decision, with the inputs behind it."""

    def __init__(self, case: Case, snapshot: Snapshot, filed: Version | None = None) -> None:
        self._filed = filed
        self.case = case
        self.snapshot = snapshot
        self.year: int = snapshot["year"]
        self.parts: list[str] = snapshot["parts"]
        self.targets = calc.proposed_keys(self.parts, self.year)
        self.scope = Scope(revenue.year_start(self.year), revenue.year_start(self.year + 1))
        self.sources = [Reference(self), LossLevels(self), InputValues(self), Determinations(self)]

    @cached_property
    def version(self) -> Version | None:
        """The filed version, or None for a draft."""
        if self._filed:
            return self._filed
        version = self.case.versions.filter(snapshot=self.snapshot).last()
        is_approved = bool(version and version.entries.filter(action="approve").exists())
        return version if is_approved or not self.case.current.editable else None

    @cached_property
    def review(self) -> Review | None:
        return queries.review_of(self.version)

    @property
    def is_decided(self) -> bool:
        return bool(self.review and self.review.allowed.is_locked)

    def versions_now(self) -> dict[str, InputVersion]:
        return versions_now(self.sources, self.scope)

    @cached_property
    def recorded(self) -> dict[str, InputVersion]:
        """The versions that it rests on. Release 0.1.0 recorded only the reference's."""
        if self.snapshot.get("versions"):
            return self.snapshot["versions"]
        moment = self.version.submitted_at if self.version else self.case.opened_at
        return {
            Reference.name: self.snapshot["base_revision"],
            LossLevels.name: latest_approval_id(before=moment),
            InputValues.name: None,
            Determinations.name: None,
        }

    def reliances(self) -> list[Reliance]:
        return [Reliance(source, self.recorded[source.name], self.scope) for source in self.sources]

    @cached_property
    def used(self) -> Sector:
        """The inputs as they were recorded, with ERO's amendments."""
        if self.review is None:
            return self._as_drafted()
        if self.is_decided:
            return revenue.inputs_of(self.review.allowed)
        return _as_amended(self.review)

    def _as_drafted(self) -> Sector:
        """The applicant's inputs, with each source as it was when the draft recorded it."""
        as_recorded = self.snapshot | {"base_revision": self.recorded[Reference.name]}
        _base, typed = queries.reference_and_filed(as_recorded)
        typed = revenue.with_others_levels(typed, self.parts, self.recorded[LossLevels.name])
        values = queries.recorded_input_values(self.recorded[InputValues.name])
        sector = revenue.with_input_values(typed, values)
        return Determinations(self).as_of(sector, self.recorded[Determinations.name])

    @cached_property
    def today(self) -> Sector:
        """The same, with everything that has changed since."""
        sector = self.used
        # Determinations come first, since a decided year takes no new loss level.
        for source in reversed(self.sources):
            sector = source.updated(sector, self.recorded[source.name])
        return sector

    @cached_property
    def has_moved(self) -> bool:
        """Whether all changes together move it. One can undo another, as a determination does an input."""
        return self.moves(self.used, self.today)

    def moves(self, before: Sector, after: Sector) -> bool:
        """Whether the revenue or a charge differs between two sets of inputs."""
        return calc.any_differs(self.targets, calculate(before), calculate(after))


def _as_amended(review: Review) -> Sector:
    """The filing with ERO's amendments. On appeal, the decision under appeal takes the filing's place."""
    parts = review.allowed.parts
    earlier = Review.objects.filter(version=review.version_id, pk__lt=review.pk).last()
    sector = revenue.inputs_of(earlier.allowed if earlier else review.applied)
    opening, *amendments = review.allowed.revisions.order_by("pk")
    # An appeal opens with any extraordinary adjustment since the decision.
    sector = sector.with_changes(revenue.without_input_values(sector).only(parts), opening.sector.only(parts))
    for revision in amendments:
        sector = sector.with_items_of(revision.sector, revision.changed)
    return revenue.with_input_values(sector)

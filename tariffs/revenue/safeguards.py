"""What a scenario has taken from elsewhere, and would have to take again.

Input values, determinations and the reference are read afresh for each calculation, so they cannot go stale.
"""

from collections.abc import Collection, Iterable

from django.urls import reverse

from losses.queries.levels import latest_approval_id, levels_changed
from losses.safeguards import level_changed
from portal.accounts.models import Role
from portal.safeguards.kinds import Recalculation, ResultKind, register
from portal.safeguards.sources import InputVersion, Reliance, Scope, Source
from portal.text import Text, msg
from tariffs.revenue import queries
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import InputEntry, Sector
from tariffs.revenue.calc.periods import opening_of_next
from tariffs.revenue.models import Scenario

LOSS_LEVELS = "loss-levels"
LAST_PERIOD = "last-period"
EARLIER_METHOD = msg("It was calculated before last year's figures came from determinations.")


def new_allowances(sector: Sector, parts: Collection[str], since: int) -> dict[Key, InputEntry]:
    """The loss levels approved since an approval's number, where the sector has another for an open year."""
    held_by = queries.holders()
    given = sector.given()
    entries: dict[Key, InputEntry] = {}
    for part in queries.ALLOWANCES:
        if part in parts and part in held_by:
            for level in levels_changed(held_by[part], sector.years, since):
                entries |= queries.level_entry(part, level)
    return {
        key: entry
        for key, entry in entries.items()
        if given.get(key) != float(entry.value) and str(key) not in sector.decided
    }


def allowances_in_words(entries: dict[Key, InputEntry]) -> list[Text]:
    held_by = queries.holders()
    return [level_changed(held_by[key.part], key.year or "", entry.value) for key, entry in entries.items()]


class ScenarioSource(Source):
    """A source that can also bring its scenario up to date."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def recorded(self) -> InputVersion:
        return self.scenario.versions.get(self.name)

    def updated(self, typed: Sector) -> Sector:
        raise NotImplementedError


class ScenarioLossLevels(ScenarioSource):
    """The version is the number of the newest approval."""

    name = LOSS_LEVELS

    def version(self, scope: Scope) -> int:
        return latest_approval_id()

    def recorded(self) -> int:
        if self.name in self.scenario.versions:
            return self.scenario.versions[self.name]
        return latest_approval_id(before=self.scenario.revisions.earliest("pk").at)

    def _new_entries(self, since: int) -> dict[Key, InputEntry]:
        if since == latest_approval_id():
            return {}
        parts = self.scenario.parts or queries.ALLOWANCES
        return new_allowances(queries.inputs_of(self.scenario), parts, since)

    def changes(self, since: InputVersion, scope: Scope) -> Iterable[Text]:
        return allowances_in_words(self._new_entries(since))

    def updated(self, typed: Sector) -> Sector:
        return typed.with_entries(self._new_entries(self.recorded()))


class ScenarioMethod(ScenarioSource):
    """Whether it follows determinations. One that 0.1.0 stored keeps its figures until it is recalculated."""

    name = "method"
    changed = EARLIER_METHOD

    def version(self, scope: Scope) -> bool:
        return True

    def recorded(self) -> bool:
        return queries.typed_inputs(self.scenario).follows_decisions

    def updated(self, typed: Sector) -> Sector:
        return typed.with_options(follows_decisions=True)


class LastPeriod(ScenarioSource):
    """The closing figures of the period before, for a scenario that opened from them."""

    name = LAST_PERIOD
    changed = msg("The closing figures of the period before have changed.")

    def _opening(self) -> Sector | None:
        last = queries.find_reference(self.scenario.first_year - 1)
        if last is None or last.last_year >= self.scenario.first_year:
            return None
        return opening_of_next(queries.inputs_of(last), last.get_absolute_url())

    def version(self, scope: Scope) -> InputVersion:
        opening = self._opening() if self.name in self.scenario.versions else None
        return opening.to_json() if opening else self.recorded()

    def updated(self, typed: Sector) -> Sector:
        opening = self._opening() if self.recorded() else None
        if opening is None:
            return typed
        return typed.with_changes(Sector.model_validate(self.recorded()), opening).only(typed.parts)


def sources_of(scenario: Scenario) -> list[ScenarioSource]:
    if scenario.is_locked or scenario.case_id:
        # Its case answers for it.
        return []
    return [ScenarioLossLevels(scenario), ScenarioMethod(scenario), LastPeriod(scenario)]


def scope_of(scenario: Scenario) -> Scope:
    return Scope(queries.year_start(scenario.first_year), queries.year_start(scenario.last_year + 1))


@register
class ScenarioKind(ResultKind[Scenario]):
    """A scenario is always a draft. Its figures go out only through a case."""

    name = "scenario"
    model = Scenario
    owner = Role.ERO

    def title(self, result: Scenario) -> Text:
        return Text("%(name)s", {"name": result.name})

    def rests_on(self, result: Scenario) -> Iterable[Reliance]:
        return [Reliance(source, source.recorded(), scope_of(result)) for source in sources_of(result)]

    def recalculation(self, result: Scenario) -> Recalculation:
        return Recalculation(reverse("revenue:recalculate", args=[result.pk]), post={})

"""What each revision of a scenario changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from portal.numbers import rounded
from portal.text import Text, msg
from tariffs.revenue.calc.book import place_of
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, Sector
from tariffs.revenue.calc.parts import ASSET_CLASSES
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.calc.terms import term_of
from tariffs.revenue.models import Revision, Scenario
from tariffs.revenue.queries import completed, rebased

EMPTY = "–"
OPTIONS = {
    "first_year": msg("First tariff year"),
    "year_count": msg("Number of years"),
    "rule": msg("Supplier's revenue"),
    "smoothed": msg("Smooth revenue over the period"),
    "follows_decisions": msg("Take last year's figures from determinations"),
    "indexes_by_last_year": msg("Index the asset base by last year's inflation"),
    "carries_forward": msg("An empty year takes the value of the year before"),
    "has_stations": msg("The mine and the stations are regulated"),
    "networks_buy_losses": msg("The networks buy their losses at their own price"),
    "purchases": msg("Sources that the supplier buys from"),
}
RULE_NAMES = {"amended": msg("Amended rule"), "original": msg("Original rule")}


@dataclass(frozen=True)
class Edit:
    """One figure, asset or option. `part` is empty for an option."""

    label: Text
    before: Text | str
    after: Text | str
    part: str = ""


def _figure(sector: Sector, key: Key, automatic: Mapping[str, float]) -> Text | str:
    if entry := sector.entry(key):
        return f"{entry.value.normalize():f}"
    if str(key) not in automatic:
        return EMPTY
    return msg("%(value)s (automatic)", value=f"{rounded(automatic[str(key)], 4).normalize():f}")


def _asset(asset: Asset | None) -> str:
    if asset is None:
        return EMPTY
    asset_class = ASSET_CLASSES.get(asset.asset_class)
    details = [asset.name, asset_class, asset.service_date, asset.priority, asset.net_benefit_keur]
    left_out = f" → {asset.leaves}" if asset.leaves else ""
    return ", ".join(str(detail) for detail in details if detail is not None) + left_out


def _option(sector: Sector, name: str) -> Text | str:
    value = getattr(sector, name)
    if isinstance(value, bool):
        return msg("Yes") if value else msg("No")
    if name == "purchases":
        return ", ".join(row.name for row in value) or EMPTY
    return RULE_NAMES.get(value, str(value))


def automatic_values(scenario: Scenario, before: Sector, after: Sector) -> dict[str, float]:
    """For each figure that is typed on only one side of a change, the value in use on the other side.

    It is a formula's result, last year's value, a parameter or a default. It is kept with the revision,
    since decisions and parameters move on.
    """
    values: dict[str, float] = {}
    for untyped, typed in ((before, after), (after, before)):
        keys = [Key.parse(key) for key in typed.entries if key not in untyped.entries]
        if not keys:
            continue
        sector = completed(scenario, untyped)
        given = sector.given()
        in_use = {key: given.get(key, term_of(key.name).default) for key in keys}
        # Working the model out takes time, and only an override needs it.
        if any(typed.entries[str(key)].is_override for key in keys):
            book = calculate(sector)
            in_use = {key: book.value(*key) for key in keys}
        values |= {str(key): value for key, value in in_use.items() if value is not None}
    return values


def edits_between(before: Sector, after: Sector, automatic: Mapping[str, float]) -> list[Edit]:
    """The options, assets and figures that differ. `automatic` is from `automatic_values`."""
    edits = [
        Edit(label, _option(before, name), _option(after, name))
        for name, label in OPTIONS.items()
        if getattr(before, name) != getattr(after, name)
    ]
    titles = before.titles | after.titles
    old_assets = {asset.key: asset for asset in before.assets}
    new_assets = {asset.key: asset for asset in after.assets}
    for name in before.differences(after):
        if asset := new_assets.get(name) or old_assets.get(name):
            label = msg("Asset or project: %(name)s", name=asset.name)
            edits.append(Edit(label, _asset(old_assets.get(name)), _asset(new_assets.get(name)), asset.part))
            continue
        key = Key.parse(name)
        old = _figure(before, key, automatic)
        new = _figure(after, key, automatic)
        if old != new:
            edits.append(Edit(place_of(key, titles), old, new, key.part))
    return edits


def history_of(scenario: Scenario, revisions: Sequence[Revision]) -> list[tuple[Revision, list[Edit]]]:
    """Each of some consecutive revisions, newest first, with what its author changed.

    What the base changed meanwhile is left out. The first revision and a lock change nothing.
    """
    before_these = scenario.revisions.filter(pk__lt=revisions[-1].pk).select_related("built_on").first()
    history = []
    for revision, previous in zip(revisions, [*revisions[1:], before_these], strict=True):
        edits = []
        if previous and not revision.figures:
            before = rebased(previous, revision.built_on)
            edits = edits_between(before, revision.sector, revision.automatic_values)
        history.append((revision, edits))
    return history

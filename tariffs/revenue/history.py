"""What each revision of a scenario changed."""

from collections.abc import Sequence
from dataclasses import dataclass

from portal.text import Text, msg
from tariffs.revenue.calc.book import place_of
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, Sector
from tariffs.revenue.models import Revision, Scenario
from tariffs.revenue.queries import rebased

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


def _figure(sector: Sector, key: Key) -> str:
    entry = sector.entry(key)
    return f"{entry.value.normalize():f}" if entry else EMPTY


def _asset(asset: Asset | None) -> str:
    if asset is None:
        return EMPTY
    details = [asset.name, asset.asset_class, asset.service_date, asset.priority, asset.net_benefit_keur]
    left_out = f" → {asset.leaves}" if asset.leaves else ""
    return ", ".join(str(detail) for detail in details if detail is not None) + left_out


def _option(sector: Sector, name: str) -> Text | str:
    value = getattr(sector, name)
    if isinstance(value, bool):
        return msg("Yes") if value else msg("No")
    if name == "purchases":
        return ", ".join(row.name for row in value) or EMPTY
    return RULE_NAMES.get(value, str(value))


def edits_between(before: Sector, after: Sector) -> list[Edit]:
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
        if _figure(before, key) != _figure(after, key):
            edits.append(Edit(place_of(key, titles), _figure(before, key), _figure(after, key), key.part))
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
            edits = edits_between(rebased(previous, revision.built_on), revision.sector)
        history.append((revision, edits))
    return history

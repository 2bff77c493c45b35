"""Everything that a scenario holds. Changing it gives a new one."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from portal.calculations.calc import Inputs
from tariffs.revenue.calc.assets import Holding
from tariffs.revenue.calc.carryover import NOT_TYPED, is_carried_forward
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import GENERATION, MINE, PARTS, STATIONS
from tariffs.revenue.calc.supplier import Rule

Source = Literal["", "parameter", "losses", "peaks", "decision", "last-period"]


class InputEntry(BaseModel):
    """A typed or fetched figure. On a calculated line it is an override, and has a reason."""

    model_config = ConfigDict(frozen=True)

    value: Decimal
    reason: str = ""
    invented: bool = False
    source: Source = ""
    url: str = ""
    # An override holds for its own year only.
    is_override: bool = False


class Asset(Inputs):
    """An opening asset, or with a `service_date` a project of the investment plan."""

    key: str
    part: str
    name: str
    asset_class: str
    service_date: date | None = None
    priority: int | None = None
    benefit: str = ""
    net_benefit_keur: Decimal | None = None
    leaves: int | None = None
    taken_back: bool = False


def identity(part: str, name: str) -> tuple[str, str]:
    """What makes two assets the same, whatever a spreadsheet did to the name's case and spaces."""
    return part, " ".join(name.casefold().split())


class Purchase(Inputs):
    """A source from which the supplier buys. Its GWh and price are inputs qualified by `key`."""

    key: str
    name: str


class Sector(Inputs):
    """The inputs and options of one regulatory period.

    The defaults of the options are those under which release 0.1.0 stored its scenarios.
    """

    first_year: Annotated[int, Field(ge=2000, le=2100)]
    year_count: Annotated[int, Field(ge=1, le=10)] = 5
    start_month: Annotated[int, Field(ge=1, le=12)] = 4
    rule: Rule = "amended"
    smoothed: bool = False
    entries: dict[str, InputEntry] = Field(default_factory=dict)
    assets: list[Asset] = Field(default_factory=list)
    # Decided years, last year's forecasts and adjustments come from decisions, and cannot be typed.
    follows_decisions: bool = False
    # The asset base is indexed by the inflation of the year before (Schedule 2, 3.6), not by the year's own.
    indexes_by_last_year: bool = False
    # An empty yearly input takes the value of the year before.
    carries_forward: bool = False
    # Today's market has no regulated mine and stations, and its networks may buy their own losses.
    has_stations: bool = True
    networks_buy_losses: bool = False
    purchases: list[Purchase] = Field(default_factory=list)
    # What determinations fix, by key. It is added for a calculation, and stored only with a locked scenario.
    decided: dict[str, float] = Field(default_factory=dict)

    @property
    def parts(self) -> list[str]:
        """The parts of the model that this period has."""
        return [part for part in PARTS if self.has_stations or part not in (MINE, *STATIONS, GENERATION)]

    @property
    def titles(self) -> dict[str, str]:
        """The names of assets and purchases, by key."""
        titles = {asset.key: asset.name for asset in self.assets}
        return titles | {purchase.key: purchase.name for purchase in self.purchases}

    def with_options(self, **options: Any) -> Self:
        return self.model_copy(update=options)

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + self.year_count)

    def start_of(self, year: int) -> date:
        """The first day of a tariff year."""
        return date(year, self.start_month, 1)

    def year_of(self, day: date) -> int:
        """The tariff year in which a day lies."""
        return day.year - (day.month < self.start_month)

    def entry(self, key: Key) -> InputEntry | None:
        return self.entries.get(str(key))

    def with_entries(self, changes: Mapping[Key, InputEntry | None]) -> Self:
        """This sector with these entries set. None removes an entry."""
        merged = self.entries | {str(key): entry for key, entry in changes.items()}
        return self.model_copy(update={"entries": {key: entry for key, entry in merged.items() if entry}})

    def with_asset(self, asset: Asset) -> Self:
        """This sector with the asset added, or put in place of the one with its key."""
        assets = {held.key: held for held in self.assets} | {asset.key: asset}
        return self.model_copy(update={"assets": list(assets.values())})

    def without_asset(self, key: str) -> Self:
        """This sector without an asset and its figures."""
        entries = {name: entry for name, entry in self.entries.items() if f".{key}:" not in name}
        assets = [asset for asset in self.assets if asset.key != key]
        return self.model_copy(update={"entries": entries, "assets": assets})

    def only(self, parts: Collection[str]) -> Self:
        """This sector with the entries and assets of some parts alone."""
        entries = {key: entry for key, entry in self.entries.items() if key.partition(":")[0] in parts}
        assets = [asset for asset in self.assets if asset.part in parts]
        return self.model_copy(update={"entries": entries, "assets": assets})

    def with_parts_of(self, other: "Sector", parts: Collection[str]) -> Self:
        """This sector, but with all that `other` holds for `parts`."""
        entries = {key: entry for key, entry in self.entries.items() if key.partition(":")[0] not in parts}
        assets = [asset for asset in self.assets if asset.part not in parts]
        taken = other.only(parts)
        return self.model_copy(update={"entries": entries | taken.entries, "assets": assets + taken.assets})

    def differences(self, other: "Sector") -> list[str]:
        """The keys of the entries and assets that differ. An asset's key has no colon."""
        items = self._items()
        other_items = other._items()
        return [key for key in items | other_items if items.get(key) != other_items.get(key)]

    def with_changes(self, before: "Sector", after: "Sector") -> Self:
        """This sector, changed as `before` was changed into `after`."""
        return self.with_items_of(after, before.differences(after))

    def with_items_of(self, other: "Sector", keys: Collection[str]) -> Self:
        """This sector, with what `other` holds, or lacks, under these keys of entries and assets."""
        other_items = other._items()
        items = self._items() | {key: other_items.get(key) for key in keys}
        entries = {key: item for key, item in items.items() if isinstance(item, InputEntry)}
        assets = [item for item in items.values() if isinstance(item, Asset)]
        return self.model_copy(update={"entries": entries, "assets": assets})

    def _items(self) -> dict[str, InputEntry | Asset | None]:
        return {**self.entries, **{asset.key: asset for asset in self.assets}}

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def holdings(self, part: str) -> list[Holding]:
        """An activity's assets and projects, as the asset base takes them."""
        holdings = []
        for asset in self.assets:
            if asset.part == part:
                joins = self.year_of(asset.service_date) if asset.service_date else None
                holdings.append(Holding(asset.key, asset.asset_class, joins, asset.leaves, asset.taken_back))
        return holdings

    def is_ignored(self, key: Key) -> bool:
        """Whether something is typed where only a decision counts."""
        entry = self.entry(key)
        return bool(self.follows_decisions and key.name in NOT_TYPED and entry and entry.source != "decision")

    def carried(self) -> dict[Key, Key]:
        """Each empty input that takes an earlier year's value, with the key under which that is entered."""
        if not self.carries_forward:
            return {}
        carried = {}
        for key in map(Key.parse, self.entries):
            if key.year is None or not is_carried_forward(key.name) or self.entries[str(key)].is_override:
                continue
            for year in range(key.year + 1, self.years.stop):
                later = key._replace(year=year)
                if self.entry(later):
                    break
                carried[later] = key
        return carried

    def given(self) -> dict[Key, float]:
        """The value of each input and override that counts."""
        entered = {Key.parse(key): float(entry.value) for key, entry in self.entries.items()}
        given = {
            key: value
            for key, value in entered.items()
            if key.name not in NOT_TYPED or not self.is_ignored(key)
        }
        given |= {later: entered[earlier] for later, earlier in self.carried().items()}
        for asset in self.assets:
            if asset.service_date:
                year = self.year_of(asset.service_date)
                start = self.start_of(year)
                end = self.start_of(year + 1)
                share_of_year = (end - asset.service_date) / (end - start)
                given.setdefault(Key(asset.part, f"asset_share_of_year.{asset.key}"), share_of_year)
        return given


# Names of 0.1.0
Entry = InputEntry

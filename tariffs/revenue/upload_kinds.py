"""A scenario's inputs, assets and edited workbook as kinds of upload."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from django.db.models import Q
from django.urls import reverse

from portal.accounts.models import User
from portal.errors import InputError
from portal.tables.read import Column, Reading
from portal.text import Text, msg
from portal.uploads.calc.effects import Cell, Effect, Figure, Listing
from portal.uploads.calc.plausibility import scale_warnings
from portal.uploads.kinds import Content, Link, register
from portal.uploads.models import TableUpload
from portal.uploads.overwriting import OverwritingKind
from portal.uploads.queries import UPLOADERS
from tariffs.revenue import operations, queries, uploads
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Asset, InputEntry, Sector, identity
from tariffs.revenue.calc.parts import PARTS
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.edited_workbook import Edits, read_edits
from tariffs.revenue.models import Scenario
from tariffs.revenue.new_assets import with_asset_rows

CHANGES_LISTED = 100
# Among what a workbook overwrites, this tells an asset's name from a figure's key.
WHOLE_ASSET = "asset "


def _scenario(upload: TableUpload) -> Scenario:
    scenario = Scenario.objects.filter(pk=upload.options["scenario"], is_deleted=False).first()
    if not scenario:
        raise InputError(msg("The scenario has been deleted."))
    return scenario


def _refuse_if_locked(scenario: Scenario) -> None:
    if scenario.is_locked:
        raise InputError(msg("This scenario is locked. Copy it to try other figures."))


def _typed_inputs(upload: TableUpload) -> Sector:
    return queries.typed_inputs(_scenario(upload))


def _value(entry: InputEntry | None) -> Decimal | None:
    return entry.value if entry else None


def _off_scale(pairs: list[tuple[Decimal | None, Decimal | None]]) -> list[Text]:
    """A warning if the new figures look like the old ones in another unit."""
    known = [(float(before), float(after)) for before, after in pairs if before and after]
    return scale_warnings([before for before, _after in known], [after for _before, after in known])


class ScenarioUpload(OverwritingKind[Content]):
    """A file that changes one scenario. Only the uploader's organisation sees it."""

    writers = UPLOADERS
    readers = UPLOADERS
    table: str

    def visible_to(self, user: User) -> Q:
        return Q(organisation=user.organisation_id)

    def target(self, options: Mapping[str, Any]) -> str:
        return str(options["scenario"])

    def section(self, upload: TableUpload) -> Link:
        scenario = Scenario.objects.filter(pk=upload.options["scenario"], is_deleted=False).first()
        if not scenario:
            return Link(self.title, reverse("revenue:scenarios"))
        return Link(scenario.name, scenario.get_absolute_url())

    def form_url(self, upload: TableUpload) -> str:
        return reverse("revenue:upload", args=[upload.options["scenario"], self.table])

    def facts(self, upload: TableUpload) -> Sequence[tuple[Text, Cell]]:
        return [(msg("Reason"), upload.options["reason"])]

    def take_turn(self, upload: TableUpload) -> None:
        list(Scenario.objects.select_for_update(no_key=True).filter(pk=upload.options["scenario"]))

    def with_values(self, sector: Sector, values: Mapping[str, Any]) -> Sector:
        raise NotImplementedError

    def restore(self, user: User, upload: TableUpload, values: Mapping[str, Any], reason: str) -> None:
        operations.change(user, _scenario(upload), lambda sector: self.with_values(sector, values), reason)


class EntriesKind(ScenarioUpload[Content]):
    """A file that sets figures, each under its key."""

    def stored(self, upload: TableUpload) -> dict[str, Any]:
        return {key: entry.model_dump(mode="json") for key, entry in _typed_inputs(upload).entries.items()}

    def with_values(self, sector: Sector, values: Mapping[str, Any]) -> Sector:
        return sector.with_entries(
            {Key.parse(key): value and InputEntry(**value) for key, value in values.items()}
        )


class InputsKind(EntriesKind[uploads.InputsFile]):
    name = "revenue-inputs"
    title = msg("Revenue inputs")
    table = "inputs"

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        scenario = _scenario(upload)
        return uploads.input_columns(
            queries.typed_inputs(scenario), queries.editable_parts(upload.user, scenario)
        )

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> uploads.InputsFile:
        scenario = _scenario(upload)
        _refuse_if_locked(scenario)
        return uploads.read_inputs(upload.user, scenario, path, upload.name, reading)

    def given(self, content: uploads.InputsFile) -> dict[str, Any]:
        return {str(key): value for key, value in content.given.items()}

    def effect(self, upload: TableUpload, content: uploads.InputsFile) -> Effect:
        sector = _typed_inputs(upload)
        book = calculate(sector)
        changes: list[list[Any]] = [
            [
                PARTS[key.part],
                book.label(key.name),
                str(key.year or ""),
                _value(sector.entry(key)),
                entry.value,
            ]
            for key, entry in content.entries.items()
        ]
        headings = [msg("Part"), msg("Figure"), msg("Year"), msg("Before"), msg("After")]
        return Effect(
            bool(changes),
            [
                Figure(msg("Figures changed"), len(changes)),
                Figure(msg("Figures in the file"), len(content.given)),
            ],
            [Listing.of(msg("Changes"), headings, changes, len(changes), CHANGES_LISTED)],
            _off_scale([(_value(sector.entry(key)), value) for key, value in content.given.items()]),
            content.notes,
        )

    def write(self, upload: TableUpload, content: uploads.InputsFile) -> None:
        operations.set_entries(upload.user, _scenario(upload), content.entries, upload.options["reason"])


class WorkbookKind(EntriesKind[Edits]):
    name = "revenue-workbook"
    title = msg("Revenue workbook")
    table = "workbook"
    may_leave_rows_out = False

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        return []

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> Edits:
        scenario = _scenario(upload)
        _refuse_if_locked(scenario)
        sector = queries.inputs_of(scenario)
        book = calculate(sector)
        editable = queries.editable_parts(upload.user, scenario)
        edits = read_edits(path, scenario.pk, sector, book, editable)
        if edits.problems:
            message = msg("Nothing was saved. Correct these cells and upload the workbook again.")
            raise InputError(message, field="file", problems=edits.problems)
        overrides = [key for key, entry in edits.entries.items() if entry and book.cells[key].formula]
        if overrides and not upload.options["reason"].strip():
            message = msg(
                "%(figure)s is typed over its formula. Give a reason.", figure=book.place(overrides[0])
            )
            raise InputError(message, field="reason")
        return edits

    def stored(self, upload: TableUpload) -> dict[str, Any]:
        assets = _asset_records(_typed_inputs(upload))
        return super().stored(upload) | {WHOLE_ASSET + name: record for name, record in assets.items()}

    def given(self, content: Edits) -> dict[str, Any]:
        assets = {WHOLE_ASSET + _asset_name(row.part, row.name): row for row in content.assets}
        return {str(key): entry for key, entry in content.entries.items()} | assets

    def with_values(self, sector: Sector, values: Mapping[str, Any]) -> Sector:
        entries = {key: value for key, value in values.items() if not key.startswith(WHOLE_ASSET)}
        assets = {key.removeprefix(WHOLE_ASSET): values[key] for key in values if key not in entries}
        return _with_asset_records(super().with_values(sector, entries), assets)

    def effect(self, upload: TableUpload, content: Edits) -> Effect:
        scenario = _scenario(upload)
        sector = queries.inputs_of(scenario)
        before = calculate(sector)
        marked = operations.with_marked_overrides(before, content.entries)
        typed = queries.typed_inputs(scenario).with_entries(marked)
        with_assets = with_asset_rows(typed, content.assets)
        assets = _asset_changes(typed, with_assets)
        after = calculate(queries.completed(scenario, with_assets))
        changes: list[list[Cell]] = [
            [before.place(key), before.value(*key), after.value(*key)] for key in content.entries
        ]
        seen = queries.parts_for(upload.user)
        revenues: list[list[Cell]] = [
            [before.place(key), before.value(*key), after.value(*key)]
            for key in before.cells
            if key.name == "mar_keur" and key.part in seen and before.value(*key) != after.value(*key)
        ]
        headings = [msg("Figure"), msg("Before"), msg("After")]
        return Effect(
            bool(changes or assets.rows),
            [Figure(msg("Figures changed"), len(changes)), *assets.counts],
            [
                Listing.of(msg("Changes"), headings, changes, len(changes), CHANGES_LISTED),
                assets.listing(msg("Assets and projects")),
                Listing.of(msg("Allowed revenue"), headings, revenues, len(revenues), CHANGES_LISTED),
            ],
            _off_scale(
                [(_value(sector.entry(key)), _value(entry)) for key, entry in content.entries.items()]
            ),
            content.notes,
        )

    def write(self, upload: TableUpload, content: Edits) -> None:
        scenario = _scenario(upload)
        reason = upload.options["reason"]
        operations.set_entries(upload.user, scenario, content.entries, reason)
        operations.change(
            upload.user, scenario, lambda sector: with_asset_rows(sector, content.assets), reason
        )


def _asset_records(sector: Sector) -> dict[str, dict[str, Any]]:
    """Each asset with its own figures, by what makes two assets the same."""
    records = {}
    for asset in sector.assets:
        value = sector.entry(Key(asset.part, f"asset_value_keur.{asset.key}"))
        years = sector.entry(Key(asset.part, f"asset_years.{asset.key}"))
        records[_asset_name(asset.part, asset.name)] = {
            "asset": asset.model_dump(mode="json"),
            "value": value and value.model_dump(mode="json"),
            "years": years and years.model_dump(mode="json"),
        }
    return records


def _asset_name(part: str, name: str) -> str:
    return ":".join(identity(part, name))


def _number(asset: Mapping[str, Any] | None, field: str) -> Decimal | None:
    return Decimal(asset[field]["value"]) if asset and asset[field] else None


def _with_asset_records(sector: Sector, records: Mapping[str, Any]) -> Sector:
    """Put back assets as `_asset_records` gave them. None takes one away."""
    current = _asset_records(sector)
    for name, earlier in records.items():
        if not earlier:
            sector = sector.without_asset(current[name]["asset"]["key"])
            continue
        asset = Asset(**earlier["asset"])
        entries = {
            Key(asset.part, f"asset_value_keur.{asset.key}"): earlier["value"]
            and InputEntry(**earlier["value"]),
            Key(asset.part, f"asset_years.{asset.key}"): earlier["years"] and InputEntry(**earlier["years"]),
        }
        sector = sector.with_asset(asset).with_entries(entries)
    return sector


class AssetChanges(NamedTuple):
    """For a preview: how many assets are new or changed, and a row for each."""

    counts: list[Figure]
    rows: list[list[Cell]]

    def listing(self, title: Text) -> Listing:
        headings = [
            msg("Part"),
            msg("Name"),
            msg("Before (€000)"),
            msg("After (€000)"),
            msg("Years before"),
            msg("Years after"),
        ]
        return Listing.of(title, headings, self.rows, len(self.rows), CHANGES_LISTED)


def _asset_changes(old: Sector, new: Sector) -> AssetChanges:
    before = _asset_records(old)
    changed = {name: record for name, record in _asset_records(new).items() if record != before.get(name)}
    rows: list[list[Cell]] = [
        [
            PARTS[record["asset"]["part"]],
            record["asset"]["name"],
            _number(before.get(name), "value"),
            _number(record, "value"),
            _number(before.get(name), "years"),
            _number(record, "years"),
        ]
        for name, record in changed.items()
    ]
    new_count = len(changed.keys() - before.keys())
    counts = [Figure(msg("New assets"), new_count), Figure(msg("Assets changed"), len(changed) - new_count)]
    return AssetChanges(counts, rows)


class AssetsKind(ScenarioUpload[uploads.AssetsFile]):
    name = "revenue-assets"
    title = msg("Assets")
    table = "assets"

    def columns(self, upload: TableUpload) -> Sequence[Column]:
        return uploads.asset_columns(queries.editable_parts(upload.user, _scenario(upload)))

    def read(self, upload: TableUpload, path: Path, reading: Reading) -> uploads.AssetsFile:
        scenario = _scenario(upload)
        _refuse_if_locked(scenario)
        assets = uploads.read_assets(upload.user, scenario, path, upload.name, reading)
        # Laying them over the scenario is what finds the bad rows.
        assets.laid_over(queries.typed_inputs(scenario))
        return assets

    def stored(self, upload: TableUpload) -> dict[str, Any]:
        return _asset_records(_typed_inputs(upload))

    def given(self, content: uploads.AssetsFile) -> dict[str, Any]:
        return {_asset_name(row["part"], row["name"]): row for _number, row in content.table.records()}

    def effect(self, upload: TableUpload, content: uploads.AssetsFile) -> Effect:
        sector = _typed_inputs(upload)
        with_file = content.laid_over(sector)
        changes = _asset_changes(sector, with_file)
        before = _asset_records(sector)
        after = _asset_records(with_file)
        values = [
            (_number(before.get(name), "value"), _number(after[name], "value"))
            for name in self.given(content)
        ]
        return Effect(
            bool(changes.rows),
            changes.counts,
            [changes.listing(msg("Changes"))],
            _off_scale(values),
            content.table.notes,
        )

    def write(self, upload: TableUpload, content: uploads.AssetsFile) -> None:
        operations.change(upload.user, _scenario(upload), content.laid_over, upload.options["reason"])

    def with_values(self, sector: Sector, values: Mapping[str, Any]) -> Sector:
        return _with_asset_records(sector, values)


KINDS: dict[str, ScenarioUpload] = {
    kind.table: register(kind) for kind in (InputsKind(), AssetsKind(), WorkbookKind())
}

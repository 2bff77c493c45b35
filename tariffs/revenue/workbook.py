"""The model as a workbook whose formulas are the model's own."""

import io
from collections.abc import Collection, Iterable
from typing import Any

from django.utils.translation import gettext as _
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from portal.known_names import cited, unit_name
from portal.tables.write import new_workbook
from tariffs.revenue.calc.book import Book
from tariffs.revenue.calc.carryover import is_carried_forward
from tariffs.revenue.calc.expression import Cell, Key, Style
from tariffs.revenue.calc.inputs import Sector
from tariffs.revenue.calc.parts import ACTIVITIES, ASSET_CLASSES, PARTS
from tariffs.revenue.calc.terms import term_of

CONTENT: dict[str, dict[str, Any]] = {
    "input": {"bg_color": "#fff8dc", "font_color": "#0000c0", "border": 1, "border_color": "#e0d9b8"},
    "invented": {"bg_color": "#fff8dc", "font_color": "#0000c0", "italic": True, "border": 3},
    "override": {"bg_color": "#fbd9b5", "font_color": "#0000c0", "border": 1, "border_color": "#e0d9b8"},
    "calculated": {"bg_color": "#eef2f6"},
    "carried": {"bg_color": "#fff8dc", "font_color": "#77808a", "border": 1, "border_color": "#e0d9b8"},
    "decided": {"bg_color": "#dff0e3"},
}
NAME_COLUMN = 1
PERIOD_COLUMN = 3
# A hidden sheet of names and values: the scenario, each part's sheet, and each figure as it was downloaded.
ORIGIN_SHEET = "origin"
ORIGIN_SCENARIO = "scenario"
ORIGIN_PERIOD_HEADING = "period"
ORIGIN_ASSETS_SHEET = "new assets"
# Before the code of an activity or an asset class, whose name in the workbook's language follows.
ORIGIN_CHOICE = "choice "
GUIDE_ROW = 11
# The sheet for new assets has a note and its headings above the rows.
FIRST_ASSET_ROW = 2
ASSET_ROWS_OFFERED = 60


def to_workbook(
    title: str, sector: Sector, book: Book, parts: Collection[str], scenario_id: int | None = None
) -> bytes:
    """A sheet for each of `parts`. What they take from other parts comes as plain values.

    With `scenario_id` it can be uploaded again: see `edited_workbook`.
    """
    out = io.BytesIO()
    with new_workbook(out) as workbook:
        writer = _Writer(workbook, sector, book, parts)
        writer.write(title)
        if scenario_id:
            writer.write_guide()
            writer.write_new_assets()
            writer.write_origin(scenario_id)
    return out.getvalue()


def carrying_formulas(row: int, column: int) -> tuple[str, str]:
    """The formulas of a cell that follows the year before. The second keeps an optional input empty."""
    before = xl_rowcol_to_cell(row, column - 1)
    return f"={before}", f'=IF(ISNUMBER({before}),{before},"")'


def carried_inputs(sector: Sector, book: Book) -> set[Key]:
    """The empty inputs that follow the year before, or will as soon as that is filled in."""
    if not sector.carries_forward:
        return set()
    with_value = sector.carried()
    return {
        key
        for key, cell in book.cells.items()
        if key.year not in (None, sector.first_year)
        and not (cell.formula or cell.is_decided or sector.entry(key))
        and (key in with_value or is_carried_forward(key.name))
    }


class _Writer:
    """Writes one workbook. All cells get their places first, since a formula may point ahead."""

    def __init__(self, workbook: Any, sector: Sector, book: Book, parts: Collection[str]) -> None:
        self.workbook = workbook
        self.sector = sector
        self.book = book
        self.about = workbook.add_worksheet(_("About"))
        self.sheets = {part: workbook.add_worksheet(str(PARTS[part])[:31]) for part in parts}
        self.outside: Any = None
        self.assets_sheet_name = _("New assets")[:31]
        self.activities = {part: str(PARTS[part]) for part in parts if part in ACTIVITIES}
        self.asset_classes = {code: str(label) for code, label in ASSET_CLASSES.items()}
        self.places: dict[Key, tuple[Any, int, int]] = {}
        self.problems = book.problems()
        self.carried = carried_inputs(sector, book)
        self.heading = workbook.add_format({"bold": True, "bg_color": "#17406f", "font_color": "#ffffff"})
        self.bold = workbook.add_format({"bold": True})
        self.formats = {
            (kind, places): workbook.add_format({**look, "num_format": f"#,##0.{'0' * places}".rstrip(".")})
            for kind, look in CONTENT.items()
            for places in range(4)
        }

    def write(self, title: str) -> None:
        for part in self.sheets:
            self._lay_out(part)
        for key in list(self.places):
            self._fill(self.book.cells[key])
        legend = {
            "input": _("Input"),
            "invented": _("Invented input"),
            "carried": _("Input that follows the year before, until you type over it"),
            "decided": _("Decided"),
            "override": _("Override"),
            "calculated": _("Calculated"),
        }
        self.about.set_column(0, 0, 110)
        self.about.write_string(0, 0, title, self.bold)
        self.about.write_string(
            1, 0, _("Change an input and every figure follows. #N/A marks a missing input.")
        )
        self.about.write_string(
            2, 0, _("The rule, smoothing, assets and overrides are fixed when you download.")
        )
        for row, (kind, label) in enumerate(legend.items(), 4):
            self.about.write_string(row, 0, label, self.formats[kind, 0])

    def write_guide(self) -> None:
        """How to fill it in, with the number of inputs that each sheet still lacks."""
        steps = [
            _("1. Go through the sheets in order, and fill in the yellow cells that show #N/A."),
            _("2. A grey figure follows the year before. Type over it only in a year that differs."),
            _("3. List in the sheet “New assets” the assets and projects that the scenario lacks."),
            _("4. Save it as XLSX and choose “Upload the workbook”. You see the changes before they count."),
        ]
        for part, sheet in self.sheets.items():
            missing = [key for key in self.problems if key.part == part and key not in self.carried]
            if missing:
                steps.append(
                    _("Still missing in “%(name)s”: %(count)s") % {"name": sheet.name, "count": len(missing)}
                )
        for row, step in enumerate(steps, GUIDE_ROW):
            self.about.write_string(row, 0, step)

    def write_new_assets(self) -> None:
        """Empty rows for assets and projects, with lists to choose the activity and the class from."""
        sheet = self.workbook.add_worksheet(self.assets_sheet_name)
        note = _(
            "An opening asset needs its years of life left, and a project its service date. "
            "They count in the other sheets once you have uploaded the workbook."
        )
        sheet.write_string(0, 0, note)
        headings = [
            _("Activity"),
            _("Name"),
            _("Class"),
            _("Value or cost (€000)"),
            _("Years of life left"),
            _("Service date"),
        ]
        sheet.write_row(FIRST_ASSET_ROW - 1, 0, headings, self.heading)
        sheet.set_column(0, len(headings) - 1, 28)
        sheet.freeze_panes(FIRST_ASSET_ROW, 0)

        number_formats = ["General", "@", "General", "#,##0.0", "0.0", "dd.mm.yyyy"]
        last_row = FIRST_ASSET_ROW + ASSET_ROWS_OFFERED - 1
        for column, number_format in enumerate(number_formats):
            look = self.workbook.add_format({**CONTENT["input"], "num_format": number_format})
            sheet.write_column(FIRST_ASSET_ROW, column, [None] * ASSET_ROWS_OFFERED, look)
        for column, choices in ((0, self.activities), (2, self.asset_classes)):
            choice_list = {"validate": "list", "source": list(choices.values())}
            sheet.data_validation(FIRST_ASSET_ROW, column, last_row, column, choice_list)

    def write_origin(self, scenario_id: int) -> None:
        """So that an upload can tell what was edited here from what has changed on the site meanwhile."""
        origin = self.workbook.add_worksheet(ORIGIN_SHEET)
        origin.hide()
        rows: list[tuple[str, str | float]] = [
            (ORIGIN_SCENARIO, scenario_id),
            (ORIGIN_PERIOD_HEADING, _("Whole period")),
            (ORIGIN_ASSETS_SHEET, self.assets_sheet_name),
        ]
        rows += [
            (ORIGIN_CHOICE + code, name) for code, name in (self.activities | self.asset_classes).items()
        ]
        rows += [(part, sheet.name) for part, sheet in self.sheets.items()]
        for key in self.places:
            cell = self.book.cells[key]
            is_constant = not cell.formula_in_use and key not in self.carried
            if key.part in self.sheets and is_constant and cell.value is not None:
                rows.append((str(key), cell.value))
        for row, (name, value) in enumerate(rows):
            origin.write_string(row, 0, name)
            if isinstance(value, str):
                origin.write_string(row, 1, value)
            else:
                origin.write_number(row, 1, value)

    def _head(self, sheet: Any, titles: Iterable[Any]) -> None:
        for column, title in enumerate(titles):
            sheet.write_string(0, column, str(title), self.heading)
        sheet.set_column(0, 0, 58)
        sheet.freeze_panes(1, 1)

    def _lay_out(self, part: str) -> None:
        """Write a part's headings and labels, and note the place of each figure."""
        sheet = self.sheets[part]
        years = list(self.sector.years)
        last_year_column = PERIOD_COLUMN + len(years)
        self._head(
            sheet, [PARTS[part], _("Name"), _("Unit"), _("Whole period"), *years, _("Basis"), _("Reason")]
        )
        sheet.set_column(1, 1, 30, None, {"hidden": True})
        sheet.set_column(2, last_year_column, 13)
        sheet.set_column(last_year_column + 1, last_year_column + 2, 50)
        row = 0
        heading = None
        for name, cells in self.book.rows(part).items():
            term = term_of(name)
            if term.heading != heading:
                row = row + 1
                heading = term.heading
                sheet.write_string(row, 0, str(heading), self.bold)
            row += 1
            entries = [self.sector.entry(cell.key) for cell in cells.values()]
            reasons = "; ".join(dict.fromkeys(entry.reason for entry in entries if entry and entry.reason))
            texts = {
                0: self.book.label(name),
                NAME_COLUMN: name,
                2: unit_name(term.unit),
                last_year_column + 1: cited(term.reference),
                last_year_column + 2: reasons,
            }
            for column, text in texts.items():
                sheet.write_string(row, column, str(text))
            for year, cell in cells.items():
                column = PERIOD_COLUMN if year is None else PERIOD_COLUMN + 1 + years.index(year)
                self.places[cell.key] = sheet, row, column

    def _address(self, cell: Cell, here: Any) -> str:
        """How a formula in the sheet `here` names a cell.

        A figure of a part that has no sheet is copied in.
        """
        if cell.key not in self.places:
            if self.outside is None:
                self.outside = self.workbook.add_worksheet(_("From other parts"))
                self.outside_rows = 0
                self._head(self.outside, [_("From other parts"), _("Value")])
                self.outside.set_column(0, 1, 70)
            self.outside_rows += 1
            self.outside.write_string(self.outside_rows, 0, str(self.book.place(cell.key)))
            self.places[cell.key] = self.outside, self.outside_rows, 1
            self._constant(cell, "input")
        sheet, row, column = self.places[cell.key]
        address = xl_rowcol_to_cell(row, column)
        return address if sheet is here else f"{quote_sheetname(sheet.name)}!{address}"

    def _fill(self, cell: Cell) -> None:
        if cell.is_decided:
            self._constant(cell, "decided")
        elif cell.key in self.carried:
            self._carry(cell)
        elif cell.formula and not cell.is_overridden:
            sheet, row, column = self.places[cell.key]
            formula = cell.formula.write(Style(lambda used: self._address(used, sheet), excel=True))
            look = self.formats["calculated", term_of(cell.key.name).decimals]
            sheet.write_formula(
                row, column, f"={formula}", look, "#N/A" if cell.value is None else cell.value
            )
        elif cell.formula:
            self._constant(cell, "override")
        else:
            entry = self.sector.entry(cell.key)
            self._constant(cell, "invented" if entry and entry.invented else "input")

    def _carry(self, cell: Cell) -> None:
        """An input that follows the year before until something is typed over it."""
        sheet, row, column = self.places[cell.key]
        look = self.formats["carried", term_of(cell.key.name).decimals]
        plain, if_filled = carrying_formulas(row, column)
        if cell.value is None and cell.key not in self.problems:
            sheet.write_formula(row, column, if_filled, look, "")
        else:
            sheet.write_formula(row, column, plain, look, "#N/A" if cell.value is None else cell.value)

    def _constant(self, cell: Cell, kind: str) -> None:
        sheet, row, column = self.places[cell.key]
        look = self.formats[kind, term_of(cell.key.name).decimals]
        if cell.value is not None:
            sheet.write_number(row, column, cell.value, look)
        elif cell.formula or cell.key in self.problems:
            # An empty cell would count as zero.
            sheet.write_formula(row, column, "=NA()", look, "#N/A")
        else:
            sheet.write_blank(row, column, None, look)

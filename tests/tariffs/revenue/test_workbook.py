import io
import subprocess

import openpyxl
import pytest

from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.parts import PARTS, parts_seen_by
from tariffs.revenue.calc.sector import calculate
from tariffs.revenue.example import invented_sector
from tariffs.revenue.workbook import to_workbook
from tests.support import program
from tests.tariffs.sector import entries

SECTOR = invented_sector(2030).model_copy(update={"smoothed": True})
# Typed into the workbook after it is made. Most were empty, so their formulas take the other branch.
EDITS = {
    "balance:hicp_pct:2031": 7,
    "dso:dso_loss_allowance_pct:2032": 21,
    "dso:first_year_step_pct:": -4,
    "dso:last_actual_revenue_keur:2032": 80000,
    "dso:asset_disposal_keur.dso_meters:2031": 500,
    "price:so_charge_hard_value_keur:2033": 2500,
    "supplier:last_wholesale_actual_keur:2031": 170000,
}


def cells(workbook):
    """Each cell of the parts' sheets by its key."""
    for part, label in PARTS.items():
        if str(label) in workbook:
            head, *rows = workbook[str(label)].iter_rows()
            for row in rows:
                for title, cell in list(zip(head, row, strict=True))[3:-2]:
                    yield Key(part, row[1].value, int(title.value) if title.value.isdigit() else None), cell


def opened(sector, parts=PARTS):
    return openpyxl.load_workbook(io.BytesIO(to_workbook("=1+1", sector, calculate(sector), parts)))


@pytest.mark.slow
def test_libreoffice_recalculates_to_the_same_figures(tmp_path):
    original = SECTOR.model_copy(update={"rule": "original"}).with_entries(
        entries({"so:loss_costs_keur:2031": 3000})
    )
    gappy = SECTOR.with_entries(entries({"dso:billed_mwh.10kv:2031": None}))
    edited, changes = opened(SECTOR), entries(EDITS)
    for key, cell in cells(edited):
        if key in changes:
            cell.value = float(changes[key].value)
    books = {
        "plain": (opened(SECTOR), SECTOR),
        "original": (opened(original), original),
        "edited": (edited, SECTOR.with_entries(changes)),
        "licensee": (opened(gappy, parts_seen_by({"dso"})), gappy),
    }
    for name, (workbook, _sector) in books.items():
        # openpyxl saves no results, so LibreOffice has to work out every one.
        workbook.save(tmp_path / f"{name}.xlsx")
    command = [
        program("soffice", "localc"),
        f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}",
        "--headless",
    ]
    command += ["--convert-to", "xlsx", "--outdir", tmp_path / "out", *tmp_path.glob("*.xlsx")]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    for name, (_workbook, sector) in books.items():
        theirs = dict(cells(openpyxl.load_workbook(tmp_path / "out" / f"{name}.xlsx", data_only=True)))
        ours = {
            key: cell.value for key, cell in calculate(sector).cells.items() if cell.formula and key in theirs
        }
        assert len(ours) > (300 if name == "licensee" else 1400)
        for key, value in ours.items():
            expected = "#N/A" if value is None else pytest.approx(value, rel=1e-8, abs=1e-5)
            assert theirs[key].value == expected, (name, key)


def test_inputs_and_formulas_are_coloured_apart_and_text_stays_text():
    workbook = opened(SECTOR)
    found = dict(cells(workbook))
    typed, worked_out = found[Key("dso", "unregulated_keur", 2030)], found[Key("dso", "mar_keur", 2030)]
    assert (typed.value, worked_out.data_type) == (2300, "f")
    assert typed.fill.fgColor.rgb != worked_out.fill.fgColor.rgb
    assert workbook["About"]["A1"].data_type == "s"


def test_a_licensee_gets_only_what_its_own_formulas_use():
    workbook = opened(SECTOR, parts_seen_by({"dso"}))
    assert workbook.sheetnames == ["About", "Energy balance", "Distribution", "From other parts"]
    outside = {row[0].value.split(" (")[0] for row in workbook["From other parts"].iter_rows(min_row=2)}
    assert outside == {"Wholesale energy price", "Transmission loss allowance"}

"""A workbook goes out, is edited, and comes back."""

import io
import subprocess
from datetime import datetime

import openpyxl
import pytest
from django.urls import reverse

from tariffs.revenue import operations
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.example import market_of_today
from tests.support import program
from tests.tariffs.revenue.test_workbook import cells
from tests.tariffs.sector import book_of, entries, make_reference
from tests.uploads import support as uploads

pytestmark = pytest.mark.django_db


def upload_url(scenario):
    return reverse("revenue:upload", args=[scenario.pk, "workbook"])


def edited(client, scenario, typed, assets=()):
    workbook = openpyxl.load_workbook(
        io.BytesIO(client.get(reverse("revenue:workbook", args=[scenario.pk])).content)
    )
    for key, cell in cells(workbook):
        if str(key) in typed:
            cell.value = typed[str(key)]
    for row, values in enumerate(assets, 3):
        for column, value in enumerate(values, 1):
            workbook["New assets"].cell(row, column, value)
    workbook.save(out := io.BytesIO())
    return out.getvalue()


def through_libreoffice(content, folder):
    (folder / "model.xlsx").write_bytes(content)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        program("soffice", "localc"),
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        folder / "out",
    ]
    subprocess.run([*command, folder / "model.xlsx"], check=True, capture_output=True, timeout=600)
    return (folder / "out" / "model.xlsx").read_bytes()


def test_an_empty_period_filled_in_libreoffice_gives_the_figures_of_typing(client_as, tmp_path):
    ero = client_as("ero")
    full = market_of_today(2030)
    options = {"has_stations": False, "networks_buy_losses": True, "purchases": full.purchases}
    by_workbook, by_typing = (
        operations.create(ero.user, name, 2030, **options) for name in ("Workbook", "Typed")
    )
    figures = {
        key: float(entry.value)
        for key, entry in full.entries.items()
        if Key.parse(key).year in (None, 2030) and not Key.parse(key).name.startswith("asset_")
    }
    figures |= {
        "balance:hicp_pct:2032": 7,
        "dso:om_keur:2031": 25_000,
        "supplier:import_subsidy_keur:2030": 40,
    }
    operations.set_entries(
        ero.user, by_typing, entries(figures | {"dso:licence_fee_keur:2033": 260}), "Benchmark"
    )

    content = through_libreoffice(
        edited(ero, by_workbook, figures | {"dso:licence_fee_keur:2033": "=2*130"}), tmp_path
    )
    uploads.imported(ero, upload_url(by_workbook), content, "model.xlsx", reason="Benchmark")

    ours = {key: cell.value for key, cell in book_of(by_workbook).cells.items()}
    assert ours == {key: cell.value for key, cell in book_of(by_typing).cells.items()}
    theirs = dict(cells(openpyxl.load_workbook(io.BytesIO(content), data_only=True)))
    for key in (Key(part, "mar_keur", 2034) for part in ("so", "dso", "supplier")):
        assert theirs[key].value == pytest.approx(ours[key])


def test_only_edits_are_taken_and_they_can_be_withdrawn(client_as):
    reference, ero = make_reference(2030), client_as("ero")
    content = edited(ero, reference, {"dso:unregulated_keur:2031": 2400, "dso:licence_fee_keur:2034": None})
    operations.set_entries(ero.user, reference, entries({"dso:unregulated_keur:2032": 1}))

    upload = uploads.preview(ero, upload_url(reference), content, "model.xlsx")
    assert uploads.listed(upload, "Changes") == [
        ["Licence fee (Distribution, 2034)", 130, None],
        ["Unregulated income (Distribution, 2031)", 2300, 2400],
    ]
    uploads.confirm(ero, upload)
    assert [book_of(reference).value("dso", "unregulated_keur", year) for year in (2031, 2032)] == [2400, 1]
    uploads.withdraw(ero, upload)
    assert [book_of(reference).value("dso", "unregulated_keur", year) for year in (2031, 2032)] == [2300, 1]
    assert book_of(reference).value("dso", "licence_fee_keur", 2034) == 130


def test_a_bad_workbook_names_its_cells_and_saves_nothing(client_as):
    dso = client_as("dso")
    own = operations.copy(dso.user, make_reference(2030), "Ours")

    def refusal(content):
        return dso.post(
            upload_url(own), {"file": uploads.as_file(content, "model.xlsx"), "preview": "1"}
        ).text

    typed = {
        "dso:unregulated_keur:2031": "many",
        "dso:om_fixed_pct:2031": 170,
        "balance:hicp_pct:2031": 9,
        "dso:last_mar_keur:2031": 1,
        "dso:last_om_keur:2031": 5,
    }
    page = refusal(edited(dso, own, typed))
    for cause in (
        "“many” is not a number",
        "at most 100",
        "not yours to change",
        "cannot be typed",
        "where the model has none",
    ):
        assert cause in page
    assert "typed over its formula" in refusal(edited(dso, own, {"dso:om_keur:2031": 1}))
    assert "This is not a workbook from" in refusal(b"PK not a workbook")
    as_values = {str(key): cell.value for key, cell in book_of(own).cells.items() if cell.formula}
    assert "has lost its formulas" in refusal(edited(dso, own, as_values))
    assert own.revisions.count() == 1


def test_a_workbook_adds_assets_once_and_its_withdrawal_takes_them_away(client_as):
    reference = make_reference(2030)
    ero = client_as("ero")
    before = book_of(reference)
    assets = [
        ["Market operator", "Servers", "IT systems", 1000, 4, None],
        ["market operator", "Trading platform", "IT systems", 500, 5, datetime(2031, 4, 1)],
    ]
    content = edited(ero, reference, {}, assets)
    upload = uploads.preview(ero, upload_url(reference), content, "model.xlsx")
    assert uploads.listed(upload, "Assets and projects")[0] == [
        "Market operator",
        "Servers",
        None,
        1000,
        None,
        4,
    ]
    uploads.confirm(ero, upload)

    book = book_of(reference)
    added_keur = book.value("mo", "depreciation_keur", 2030) - before.value("mo", "depreciation_keur", 2030)
    assert added_keur == pytest.approx(1000 * 1.018 / 4)
    assert book.value("mo", "investment_keur", 2031) == 500

    again = edited(ero, reference, {"mo:unregulated_keur:2030": 21}, assets)
    assert uploads.preview(ero, upload_url(reference), again, "again.xlsx").effect.figures[1].value == 0
    uploads.withdraw(ero, upload)
    assert book_of(reference).cells.keys() == before.cells.keys()


def test_each_bad_row_of_new_assets_is_named(client_as):
    dso = client_as("dso")
    own = operations.copy(dso.user, make_reference(2030), "Ours")
    good = ["Distribution", "Cables", "Lines and cables", 10, 30, None]
    rows_and_causes = [
        (good, None),
        (good, "Cables is given twice"),
        (["Mine", "A", "Meters", 1, 1, None], "Choose the activity"),
        (["Distribution", None, "Meters", 1, 1, None], "Give it a name"),
        (["Distribution", "B", "Meters", None, 1, None], "Enter its value"),
        (["Distribution", "C", "Meters", "ten", 1, None], "“ten” is not a number"),
        (["Distribution", "D", "Meters", -1, 1, None], "Value must be at least 0"),
        (["Distribution", "E", "Meters", 1, None, None], "An opening asset needs"),
        (["Distribution", "F", "Meters", 1, 1, "spring"], "Write the day"),
        (["Distribution", "G", "Meters", 1, 1, "01.05.2040"], "The service date is outside"),
    ]
    content = edited(dso, own, {}, [row for row, _cause in rows_and_causes])
    page = dso.post(upload_url(own), {"file": uploads.as_file(content, "model.xlsx"), "preview": "1"}).text
    for number, (_row, cause) in enumerate(rows_and_causes[1:], 4):
        assert f"New assets, row {number}: {cause}" in page
    assert own.revisions.count() == 1

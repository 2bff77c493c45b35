import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from portal.errors import InputError
from portal.parameters.operations import set_value
from tariffs.revenue import operations, queries
from tariffs.revenue.calc.parts import ACTIVITIES, PARTS
from tariffs.revenue.forms import FigureField
from tariffs.revenue.models import Scenario
from tariffs.revenue.parameters import SUPPLIER_VALUES
from tariffs.revenue.uploads import upload_inputs
from tests.support import make_user
from tests.tariffs.sector import book_of, entries, make_reference


@pytest.fixture
def reference(db):
    return make_reference(2030)


def url(name, scenario, *args):
    return reverse(f"revenue:{name}", args=[scenario.pk, *args])


def grid(client, scenario, part, typed):
    return client.post(url("inputs", scenario, part), typed | {f"shown:{key}": "old" for key in typed})


def test_every_page_opens_on_a_full_and_an_empty_model(reference, client_as):
    ero = client_as("ero")
    ero.post(
        reverse("revenue:new"), {"name": "Empty", "first_year": 2035, "year_count": 1, "rule": "original"}
    )
    empty = Scenario.objects.get(name="Empty", is_reference=True)
    for scenario in (reference, empty):
        pages = [url(name, scenario) for name in ("scenario", "workbook", "compare", "copy", "settings")]
        pages += [url(name, scenario, part) for part in PARTS for name in ("part", "inputs")]
        pages += [url("explain", scenario, part) for part in ACTIVITIES[-2:]]
        pages += [url("figure", scenario, f"supplier:mar_keur:{scenario.first_year}")]
        assert [page for page in pages if ero.get(page).status_code != 200] == []
    assert book_of(empty).value("dso", "mar_keur", 2035) is None


def test_a_bad_address_is_not_found(reference, client_as):
    ero, other = client_as("ero"), operations.copy(make_user("ero"), reference, "Other")
    pages = [url("figure", reference, key) for key in ("x", "dso:x:2030", "dso:mar_keur:1", ":::")]
    pages += [url("compare", other) + query for query in ("?with=x", "?part=balance", "?year=1")]
    assert {ero.get(page).status_code for page in pages} == {404}


def test_a_licensee_sees_and_changes_only_its_own_part(reference, client_as):
    dso, kostt = client_as("dso"), client_as("kostt")
    own = operations.copy(dso.user, reference, "Ours")
    assert dso.get(url("part", own, "dso")).status_code == 200
    assert dso.get(url("part", own, "mine")).status_code == 404
    assert dso.get(url("figure", own, "supplier:imports_keur:2030")).status_code == 404
    assert "Kosovo A" not in dso.get(url("scenario", own)).text
    assert grid(dso, own, "balance", {"balance:hicp_pct:2030": "9"}).status_code == 400
    assert grid(dso, reference, "dso", {"dso:unregulated_keur:2030": "9"}).status_code == 400
    with pytest.raises(PermissionDenied):
        operations.set_entries(dso.user, own, entries({"mo:unregulated_keur:2030": 1}))
    assert {client.get(url("scenario", own)).status_code for client in (kostt, client_as("ero"))} == {404}
    figures = dso.get(reverse("api:revenue-figures", args=[own.pk])).json()
    assert {figure["part"] for figure in figures} == {"balance", "dso"}
    assert client_as("supplier", "other").get(url("scenario", reference)).status_code == 404


def test_a_licensees_copy_follows_the_reference_but_for_its_own_changes(reference):
    own = operations.copy(make_user("dso"), reference, "Ours")
    operations.set_entries(make_user("dso"), own, entries({"dso:unregulated_keur:2030": 1}))
    later = {"dso:unregulated_keur:2030": 2, "dso:unregulated_keur:2031": 3, "balance:hicp_pct:2030": 4}
    operations.set_entries(make_user("ero"), reference, entries(later))
    assert [book_of(own).value(*key) for key in entries(later)] == [1, 3, 4]


@pytest.mark.parametrize(
    ("key", "typed", "message"),
    [
        ("supplier:bad_debt_pct:2030", "100", "The value must be below 100."),
        ("dso:billed_mwh.35kv:2030", "0", "The value must be above 0."),
        ("dso:billed_mwh.35kv:2030", "many", "Enter a number."),
    ],
)
def test_an_impossible_input_is_a_message_on_its_field(reference, client_as, key, typed, message):
    page = grid(client_as("ero"), reference, key.split(":")[0], {key: typed})
    assert f'id="id_{key}_error">{message}<' in page.text
    assert f'value="{typed}"' in page.text
    assert reference.revisions.count() == 1


def test_a_missing_input_is_saved_and_then_a_message_on_its_field(reference, client_as):
    ero, key = client_as("ero"), "dso:unregulated_keur:2031"
    page = ero.get(grid(ero, reference, "dso", {key: ""}).url)
    assert f'id="id_{key}_error">The input Unregulated income is missing.<' in page.text


def test_a_grid_saves_only_what_was_retyped(reference, client_as):
    ero, key = client_as("ero"), "dso:unregulated_keur:2030"
    operations.set_entries(ero.user, reference, entries({key: 5}))
    ero.post(url("inputs", reference, "dso"), {key: "2300", f"shown:{key}": "2300"})
    assert book_of(reference).value("dso", "unregulated_keur", 2030) == 5


@pytest.mark.parametrize(
    ("typed", "number"),
    [("1,5", "1.5"), ("0,075", "0.075"), ("1.234", "1.234"), ("26 000", "26000"), ("3,042,611", "3042611"),
     ("1.234,5", "1234.5"), ("1,234.5", "1234.5"), ("3 %", "3"), ("−2", "-2"),
     ("26,000", None), ("nan", None)],
)  # fmt: skip
def test_numbers_are_read_as_typed_or_refused_as_ambiguous(typed, number):
    if number:
        assert FigureField().clean(typed) == Decimal(number)
    else:
        with pytest.raises(ValidationError):
            FigureField().clean(typed)


def test_an_override_needs_a_reason_and_keeps_its_formula(reference, client_as):
    ero, page = client_as("ero"), url("figure", reference, "mo:om_keur:2030")
    assert "Give a reason" in ero.post(page, {"value": "300"}).text
    shown = ero.post(page, {"value": "300", "reason": "<b>Benchmark</b>"}, follow=True).text
    assert "210 × (1 + 1.8 / 100) × (1 − 1.5 / 100) = 210.573" in shown
    assert "&lt;b&gt;Benchmark" in shown
    assert book_of(reference).value("mo", "om_keur", 2031) == pytest.approx(300 * 1.018 * 0.985)


def test_dated_input_values_fill_empty_boxes_until_the_scenario_is_locked(reference):
    ero, margin = make_user("ero"), SUPPLIER_VALUES["retail_margin_pct"]
    operations.set_entries(
        ero, reference, entries({f"supplier:retail_margin_pct:{y}": None for y in (2030, 2031)})
    )
    set_value(ero, margin, Decimal(2), date(2031, 4, 1), "Review")
    assert [book_of(reference).value("supplier", "retail_margin_pct", y) for y in (2030, 2031)] == [None, 2]
    operations.lock(ero, reference)
    set_value(ero, margin, Decimal(5), date(2031, 4, 1), "Second thoughts")
    assert book_of(reference).value("supplier", "retail_margin_pct", 2031) == 2
    with pytest.raises(InputError, match="locked"):
        operations.set_entries(ero, reference, entries({"mo:unregulated_keur:2030": 1}))


def upload(client, scenario, table, content, name="file.csv"):
    return client.post(url("upload", scenario, table), {"file": SimpleUploadedFile(name, content)})


def test_the_templates_rebuild_a_model(reference, client_as):
    ero = client_as("ero")
    empty = operations.create(ero.user, "Empty", 2030)
    for table in ("assets", "inputs"):
        content = ero.get(url("upload", reference, table) + "?template").content
        assert upload(ero, empty, table, content, "t.xlsx").status_code == 302
        assert upload(ero, reference, table, content, "t.xlsx").status_code == 302
    assert reference.revisions.count() == 1, "the same figures change nothing"
    assert book_of(empty).value("supplier", "mar_keur", 2034) == book_of(reference).value(
        "supplier", "mar_keur", 2034
    )


def test_a_bad_upload_names_its_rows_and_saves_nothing(reference, client_as):
    dso = client_as("dso")
    own = operations.copy(dso.user, reference, "Ours")
    sheet = openpyxl.load_workbook(
        io.BytesIO(dso.get(url("upload", own, "inputs") + "?template").content)
    ).active
    assert {row[0].value for row in sheet.iter_rows(min_row=2)} == {"dso"}
    rows = ["part,name,whole_period,2030,2031,2032,2033,2034", "dso,unregulated_keur,,1,,,,"]
    rows += ["dso,billed_mwh.10kv,,0,,,,", "dso,mar_keur,,1,,,,", "dso,last_om_keur,,1,,,,", rows[1]]
    page = upload(dso, own, "inputs", "\n".join(rows).encode()).text
    for cause in (
        "3: Billed energy",
        "4: The input mar_keur is unknown",
        "5: last_om_keur takes no",
        "6: unregulated",
    ):
        assert f"Row {cause}" in page
    assert own.revisions.count() == 1


def test_an_upload_says_which_figures_it_kept(reference):
    rows = ["part,name,whole_period,2030,2031,2032,2033,2034", "dso,unregulated_keur,,1,2,3,4,5"]
    content = "\n".join([*rows, "dso,last_om_keur,n/a,,,,,"]).encode()
    count, notes = upload_inputs(make_user("ero"), reference, content, "file.csv")
    assert (count, [str(note) for note in notes]) == (
        5,
        ["Empty or “n/a” cells kept their old figures, in rows: 3"],
    )


def test_an_asset_is_not_doubled_by_another_spelling_of_its_name(reference, client_as):
    rows = "part,name,class,value_keur,years,service_date\nmo,it\u00a0SYSTEMS,it,400,4,"
    upload(client_as("ero"), reference, "assets", rows.encode())
    assert book_of(reference).value("mo", "opening_base_keur", 2030) == pytest.approx(400 * 1.018)


def test_a_project_joins_on_its_date_and_can_be_taken_back(reference, client_as):
    ero = client_as("ero")
    project = {"name": "Cable", "asset_class": "lines", "value_keur": "3650", "years": "10"}
    assert (
        "outside"
        in ero.post(url("asset", reference, "mo", "new"), project | {"service_date": "2030-03-31"}).text
    )
    project["service_date"] = "2031-03-02"
    ero.post(url("asset", reference, "mo", "new"), project)
    key = queries.inputs_of(reference).assets[-1].key
    assert book_of(reference).value("mo", f"asset_depreciation_keur.{key}", 2030) == pytest.approx(30)
    ero.post(url("asset", reference, "mo", key), project | {"taken_back": "on"})
    assert book_of(reference).value("mo", "taken_back_keur", 2031) == pytest.approx(
        (30 + 0.077 * 1810) * 1.123
    )
    ero.post(url("asset", reference, "mo", key), project | {"remove": "on"})
    assert key not in str(reference.latest().inputs)


def test_a_comparison_opens_on_the_first_year_that_differs(reference, client_as):
    ero = client_as("ero")
    other = operations.copy(ero.user, reference, "Other")
    grid(ero, other, "dso", {"dso:licence_fee_keur:2032": "999"})
    assert ero.get(url("compare", other), {"part": "dso"}).context["year"] == 2032
    assert ero.get(url("compare", other), {"part": "dso", "year": 2030}).context["year"] == 2030

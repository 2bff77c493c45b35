"""Users' text stays text, and missing stays empty, in files and charts."""

import io
import json

import numpy as np
import openpyxl
import plotly.graph_objects as go
import pytest
from django.core.management import CommandError, call_command

from portal.charts import Chart, figure
from portal.downloads import file_response
from portal.tables.write import Sheet, export
from portal.templatetags.portal import figure as figure_filter
from portal.templatetags.portal import num

SHEET = Sheet("a/b", ["name", "kwh"], [("=1+1", -1.5), ("{=SUM(A1)}", np.nan), ("Pejë", 1e-7)])


def test_csv():
    assert export("csv", [SHEET]).decode("utf-8-sig") == "name,kwh\n'=1+1,-1.5\n{=SUM(A1)},\nPejë,0.0000001\n"


def test_xlsx():
    page = openpyxl.load_workbook(io.BytesIO(export("xlsx", [SHEET]))).active
    assert list(page.values)[1:3] == [("=1+1", -1.5), ("{=SUM(A1)}", None)]
    assert {cell.data_type for cell in page["A"]} == {"s"}


def test_json():
    assert json.loads(export("json", [SHEET], {"version": 2}))["rows"][1] == {
        "name": "{=SUM(A1)}",
        "kwh": None,
    }


def test_a_file_name_cannot_break_out_of_its_header():
    assert file_response(b"", '../a"\r\nb.csv')["Content-Disposition"] == 'attachment; filename="_a_b.csv"'


def test_chart_labels_are_escaped_and_gaps_stay_gaps():
    [trace] = Chart("", figure(go.Bar(x=["<a href='x'>", "b"], y=np.array([1, np.nan]), name="<b>"))).data()[
        "data"
    ]
    assert (trace["x"][0], trace["y"], trace["name"]) == ("&lt;a href='x'&gt;", [1, None], "&lt;b&gt;")


def test_numbers_on_pages():
    assert [num(1234567.891, 1), num(None), num(np.nan), num(-0.001, 1), num(0)] == [
        "1,234,567.9",
        "–",
        "–",
        "0.0",
        "0",
    ]
    assert [figure_filter(value) for value in (0.000123456789, 1234.56789, 2.5, 3.0)] == [
        "0.000123457",
        "1,234.57",
        "2.5",
        "3",
    ]


def test_the_api_schema_is_valid_and_complete():
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=(out := io.StringIO()))
    assert "/api/v1/profiles/{code}/year/" in out.getvalue()


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ("kind: nothing\ninputs: {}", "“nothing” is unknown"),
        ("inputs: {}", "no “kind”"),
        ("kind: smoothing\ninputs: {a: 1, a: 2}", "a is given twice"),
        ("kind: smoothing\ninputs: {}", "last_mar_keur is missing"),
        ("kind: [", "not valid YAML"),
    ],
)
def test_a_bad_case_names_its_cause(tmp_path, case, cause):
    (tmp_path / "case.yaml").write_text(case)
    with pytest.raises(CommandError, match=cause):
        call_command("calc", tmp_path / "case.yaml")

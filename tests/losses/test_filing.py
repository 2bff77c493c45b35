import io
from datetime import UTC, date, datetime

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from losses import operations
from losses.calc.periods import Period
from losses.models import LICENCE_REPORT
from losses.queries.balances import Terms, filed_by
from portal.casework.models import Case
from portal.casework.obligations import duties_for
from portal.casework.operations import act, open_case
from portal.errors import InputError
from tests.losses.support import approve, file_balance, levels
from tests.support import make_user

pytestmark = pytest.mark.django_db
HEADER = "level,received_kwh,passed_down_kwh,sent_kwh,own_use_kwh\n"


def grid(rows):
    return {f"{name}_{column}": value for column, row in enumerate(rows) for name, value in row.items()}


def upload(client, content, name="balance.csv"):
    return client.post("/losses/file/2024/upload/", {"file": SimpleUploadedFile(name, content)})


def test_levels_may_be_typed_in_any_order(client_as):
    page = client_as("dso").post("/losses/file/2024-Q1/", grid(levels()[::-1]), follow=True)
    assert "12.50%" in page.text
    assert Case.objects.get().data == {"levels": levels()}


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"received_kwh_1": 0}, "received_kwh_1", "no base"),
        ({"sent_kwh_0": ""}, "sent_kwh_0", "or 0 if there is none"),
        ({"passed_down_kwh_0": 5}, "passed_down_kwh_0", "lowest level"),
        ({"name_0": ""}, "name_0", "Choose the voltage level"),
        ({"own_use_kwh_1": "nan"}, "own_use_kwh_1", "Enter a number"),
    ],
)
def test_a_bad_figure_is_shown_on_its_field_and_the_rest_kept(client_as, change, field, cause):
    page = client_as("dso").post("/losses/file/2024/", grid(levels()[::-1]) | change)
    assert cause in page.context["form"].errors[field][0]
    assert 'value="180000"' in page.text
    assert not Case.objects.exists()


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "10 kV,1000000,800000,180000,5000\n0.4 kV,0,0,700000,0\n",
        "Level;Received (MWh);Passed down (MWh);Sent (MWh);Own use (MWh)\n"
        "0,4;0;0;700;0\n10kv;1000;800;180;5,0\n",
        "Balance in GWh\nlevel,received,passed_down,sent,own_use\n10,1,0.8,0.18,0.005\n04kv,0,0,0.7,0\n",
    ],
)
def test_a_file_is_read_in_its_unit_and_kept(client_as, text):
    upload(client_as("dso"), text.encode())
    case = Case.objects.get()
    assert case.data == {"levels": levels()}
    assert bytes(case.draft_documents.get().content) == text.encode()


def test_the_template_can_be_filled_and_uploaded(client_as):
    dso, out = client_as("dso"), io.BytesIO()
    book = openpyxl.load_workbook(io.BytesIO(dso.get("/losses/file/template.xlsx").content))
    for row, figures in enumerate([(100, 90, 5, 0), (0, 80, 5, 0), (0, 0, 70, 0)], 2):
        for column, figure in enumerate(figures, 2):
            book.active.cell(row, column, figure)
    book.save(out)
    assert "20.00%" in dso.get(upload(dso, out.getvalue(), "balance.xlsx").url).text


def test_a_bad_file_names_its_row(client_as):
    page = upload(client_as("dso"), (HEADER + "10,100,80,10,0\n0.4,0,0,,0\n").encode())
    assert "Row 3" in page.text
    assert not Case.objects.exists()


def test_a_period_must_be_over():
    with pytest.raises(InputError, match="2099 is not over"):
        operations.save_balance(make_user("dso"), Period(2099), levels())


def test_deadlines_and_lateness():
    assert Terms().due(Period(2024, 1)) == date(2024, 4, 30)
    assert Terms().window(2024) == (date(2025, 4, 1), date(2025, 5, 1))
    file_balance("2024-Q1", now=datetime(2024, 4, 30, 21, 59, tzinfo=UTC))
    late = file_balance("2024-Q2", now=datetime(2024, 7, 30, 22, 1, tzinfo=UTC))
    assert [finding.code for finding in late.latest_version.findings] == ["late-filing"]
    today = date(2025, 1, 20)
    duties = [duty for duty in duties_for(make_user("dso"), today) if duty.key.startswith("loss-balance")]
    assert {duty.key.split(":")[-1]: duty.state_on(today) for duty in duties} == {
        "2024-Q1": "done",
        "2024-Q2": "late",
        "2024-Q3": "overdue",
        "2024-Q4": "due",
        "2025-Q1": "open",
        "2024": "open",
        "2025": "open",
    }


def test_a_correction_replaces_a_balance_unless_it_is_rejected():
    first = file_balance("2024")
    with pytest.raises(InputError, match="is with ERO"):
        file_balance("2024")
    approve(first)
    correction = file_balance("2024", lost=50)
    assert not correction.latest_version.is_late
    assert filed_by(first.organisation)[Period(2024)].loss_pct == 7.5
    act(make_user("ero"), correction, "reject", reasons="No evidence.")
    assert filed_by(first.organisation)[Period(2024)].loss_pct == 12.5


def test_the_licence_report_needs_the_year_and_checks_the_quarters(client_as):
    dso = client_as("dso")
    case = open_case(dso.user, LICENCE_REPORT, key=2024)
    with pytest.raises(InputError, match="balance for 2024 first"):
        act(dso.user, case, "submit")
    for period in ("2024-Q1", "2024-Q2", "2024-Q3", "2024-Q4"):
        file_balance(period)
    file_balance("2024", scale=4, lost=90)
    act(dso.user, case, "submit")
    assert [finding.code for finding in case.latest_version.findings] == ["quarters-differ", "late-filing"]
    assert "2024-Q4" in dso.get(case.get_absolute_url()).text
    assert dso.get(approve(case).pdf_url).content.startswith(b"%PDF")


def test_the_api_files_a_balance_and_shows_it_only_to_its_company_and_ero(client_as):
    dso, other, ero = client_as("dso"), client_as("kostt"), client_as("ero")
    url, body = "/api/v1/losses/companies/dso/balances/", {"period": "2024-Q1", "levels": levels()}

    def post(**more):
        return dso.post("/api/v1/losses/balances/", body | more, content_type="application/json")

    assert post(levels=[]).status_code == post(period="soon").status_code == 400
    assert post().json()["state"] == "draft"
    assert ero.get(url).json()["rows"] == []
    case = post(submit=True).json()
    assert [row["loss_kwh"] for row in ero.get(url).json()["rows"]] == [20_000, 100_000]
    assert ero.get(f"/api/v1/cases/{case['id']}/").json()["versions"][0]["late"]
    for hidden in (url, "/losses/?company=dso", f"/api/v1/cases/{case['id']}/"):
        assert other.get(hidden).status_code == 404


@pytest.mark.parametrize(
    "url",
    [
        "/losses/?period=x",
        "/losses/?period=2020",
        "/losses/apply/?test_year=1e99",
        "/losses/file/0000/",
        "/losses/licence-report/2099/",
        "/api/v1/losses/approved/?format=doc",
    ],
)
def test_a_bad_address_is_refused(client_as, url):
    assert client_as("dso").get(url).status_code in (400, 404)

from datetime import date
from decimal import Decimal

import pytest
from django.test import Client

from losses import operations
from losses.models import Approval, Comparator
from losses.parameters import PRICE
from losses.queries import approved_level, approved_levels
from portal.casework.kinds import NewFile
from portal.casework.models import Case
from portal.casework.operations import act
from portal.errors import InputError
from portal.parameters.operations import set_value
from tests.casework.support import pdf_text
from tests.losses.support import KAKHETI, TELASI, apply, approve, file_balance, set_level
from tests.support import make_user

pytestmark = pytest.mark.django_db


def in_force(years):
    found = approved_levels(make_user("dso").organisation, years).values()
    return [level and f"{level.pct}{'?' * level.is_provisional}" for level in found]


def test_an_approved_level_holds_for_three_years_then_carries_on():
    file_balance("2013", lost=50)
    case = apply()
    assert in_force([2015]) == [None]
    entry = approve(case)
    assert in_force(range(2014, 2020)) == [None, "7.50", "7.50", "7.50", "7.50?", "7.50?"]
    level = approved_level(case.organisation, 2016)
    assert level.share == Decimal("0.075")
    assert level.by_level_pct == {"10 kV": Decimal("2.5"), "0.4 kV": Decimal(5)}
    assert approved_level(make_user("kostt").organisation, 2016) is None
    assert "7.50" in Client().get(level.url).text
    text = pdf_text(Client().get(entry.pdf_url).content)
    for part in ("2015–2017", "13.1667", "As shown."):
        assert part in text
    rows = Client().get("/api/v1/losses/approved/").json()["rows"]
    assert [(row["year"], row["provisional"]) for row in rows[2:4]] == [(2017, False), (2018, True)]


def test_a_later_decision_changes_only_its_own_years():
    set_level(2015, 2017, 10)
    set_level(2020, 2021, 8)
    set_level(2016, 2016, 11)
    assert in_force(range(2015, 2023)) == [
        "10.00",
        "11.00",
        "10.00",
        "10.00?",
        "10.00?",
        "8.00",
        "8.00",
        "8.00?",
    ]


def test_an_adjustment_needs_a_level_and_takes_effect_when_approved(client_as):
    dso, ero = client_as("dso"), client_as("ero")
    asked = {
        "first_year": 2016,
        "last_year": 2017,
        "pct_10": 4,
        "pct_0_4": 7,
        "justification": "New feeders.",
    }
    assert "no approved level for 2016" in dso.post("/losses/adjust/", asked).text
    set_level(2015, 2017, 10)
    assert "add up to 11%, not 12%" in dso.post("/losses/adjust/", asked | {"total_pct": 12}).text
    dso.post("/losses/adjust/", asked)
    case = Case.objects.first()
    act(dso.user, case, "submit")
    assert "New feeders." in ero.get(case.get_absolute_url()).text
    assert in_force([2016]) == ["10.00"]
    url = f"/cases/{case.pk}/steps/approve/"
    offered = {field.name: field.value() for field in ero.get(url).context["form"] if field.value()}
    ero.post(url, offered | {"reasons": "Justified."})
    assert in_force(range(2015, 2019)) == ["10.00", "11.00", "11.00", "11.00?"]
    assert "A later decision" in Client().get(Approval.objects.last().get_absolute_url()).text


def test_without_a_trend_ero_is_offered_a_benchmark(client_as):
    ero = client_as("ero")
    for name, losses in [
        ("T", TELASI),
        ("E", {2010: 13.2, 2011: 10.3, 2012: 8.8, 2013: 8.3}),
        ("K", KAKHETI),
    ]:
        fields = {f"loss_{year - 2010}": loss for year, loss in losses.items()}
        ero.post(
            "/losses/compare/new/",
            {"name": name, "country": "G", "source": "S", "first_year": 2010, **fields},
        )
    assert "24.60" in ero.get("/losses/compare/").text
    case = apply(KAKHETI)
    page = ero.get(case.get_absolute_url())
    assert "0.1905" in page.text
    assert "19.24%" in ero.get(page.context["calculator_url"]).text
    with pytest.raises(InputError, match="gives no level"):
        approve(case)
    approve(case, benchmark_trend=0.1905)
    assert in_force([2015]) == ["19.24"]
    assert Approval.objects.get().basis == "benchmark"
    ero.post(f"/losses/compare/{Comparator.objects.first().pk}/remove/")
    assert Comparator.objects.count() == 2


def test_a_study_needs_its_report():
    case = apply(KAKHETI)
    with pytest.raises(InputError, match="study's report"):
        approve(case, study_pct=18)
    act(
        make_user("ero"),
        case,
        "approve",
        reasons="Sound.",
        data={"study_pct": 18},
        attach=[NewFile("s", b"s")],
    )
    assert (in_force([2015]), Approval.objects.get().basis) == (["18.00"], "study")


def test_ero_s_own_level_is_not_passed_off_as_calculated():
    approve(apply(), total_pct="7")
    assert (in_force([2015]), Approval.objects.get().basis) == (["7.00"], "direct")


def test_a_refusal_sets_no_level_and_is_not_public():
    entry = act(make_user("ero"), apply(), "reject", reasons="No.")
    assert in_force([2015]) == [None]
    assert Client().get(entry.pdf_url).status_code == 404


def test_an_application_is_checked_against_the_filed_balances():
    file_balance("2013")
    found = [finding.code for finding in apply().latest_version.findings]
    assert found == ["no-balance"] * 3 + ["differs-from-balance"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [("", "2011 is missing"), ("0", "no base"), ("101", "below 100"), ("-1", "at least 0")],
)
def test_a_bad_year_is_shown_on_its_field_and_the_rest_kept(client_as, change, cause):
    fields = {f"loss_{year}": loss for year, loss in TELASI.items()} | {"loss_2011": change}
    dso = client_as("dso")
    for page in (
        dso.post("/losses/apply/?test_year=2013", fields),
        dso.get("/losses/calculator/", fields | {"test_year": 2013}),
    ):
        assert cause in page.context["form"].errors["loss_2011"][0]
        assert 'value="15.8"' in page.text


def test_excess_and_saving_are_priced_only_where_there_is_a_price(client_as):
    dso = client_as("dso")
    for year, lost in [(2022, 100), (2023, 100), (2024, 50)]:
        file_balance(str(year), lost=lost)
    set_level(2022, 2024, 10)
    set_value(make_user("ero"), PRICE, Decimal(80), date(2023, 1, 1), "Wholesale price")
    years = {item.year: item.cost for item in dso.get("/losses/").context["years"]}
    assert years[2022] is None
    assert (years[2023].results["excess_eur"], years[2024].results["excess_eur"]) == (2000, -2000)


def test_a_filer_is_prompted_to_apply(client_as):
    dso, year = client_as("dso"), date.today().year - 1
    file_balance(str(year))
    assert f"Apply for a loss level from {year + 2}" in dso.get("/desk/").text
    operations.save_application(dso.user, {"test_year": year, "actual_loss_pct": {year: 12.5}})
    assert "Apply for a loss level" not in dso.get("/desk/").text

import pytest
from django.core.files.base import ContentFile

from clp.settlement.models import Batch, Bill, Contract
from clp.settlement.queries.access import membership_spells
from tests.clp import support as clp
from tests.clp.settlement.support import BILLS, CONTRACTS, MEMBERSHIPS, PARTIES, REGISTER, send
from tests.support import make_user, run_jobs


@pytest.fixture
def dso(client_as):
    for code, role in PARTIES.items():
        make_user(role, code)
    clp.load_register(REGISTER)
    return client_as("dso")


def upload(client, kind, content, name="file.csv"):
    response = client.post(f"/loads/inputs/{kind}/upload/", {"file": ContentFile(content, name)})
    run_jobs()
    return client.get(response.url).text


@pytest.mark.parametrize(
    ("kind", "text", "causes"),
    [
        (
            "bills",
            "meter,billed_from,billed_to,billed_kwh,day_kwh,night_kwh\nH1,2025-01-01,2025-01-31,5,,\n"
            "H9,2025-01-01,2025-01-31,5,,\nH1,2025-03-01,2025-02-01,5,,\nH2,2025-01-01,2025-01-31,,3,\n"
            "H3,2025-01-01,2025-01-31,9,3,3\nH3,2098-01-01,2098-01-31,9,,\nH3,2020-01-01,2024-01-31,9,,\n",
            ["Row 3: “H9”", "Row 4: The last", "Row 5: Give", "Row 6: Day and", "future", "two years"],
        ),
        ("bills", BILLS + "H1,2025-01-01,2025-01-31,5\nH1,2025-01-01,2025-01-31,6\n", ["Row 3: An earlier"]),
        ("bills", BILLS + "H1,2025-01-01,2025-01-31,-5\n", ["Row 2", "billed_kwh"]),
        ("contracts", CONTRACTS + "H1,kostt,2025-01-01,\n", ["“kostt”: No supplier"]),
        ("memberships", MEMBERSHIPS + "alpha,beta,2025-01-01,\n", ["“beta”: No BRP"]),
    ],
)
def test_a_wrong_file_is_refused_whole_with_rows_and_causes(dso, kind, text, causes):
    page = upload(dso, kind, text.encode())
    assert [cause for cause in causes if cause not in page] == []
    assert not Batch.objects.exclude(loaded_at=None).exists()
    assert not Bill.objects.exists()


def test_each_template_loads(dso):
    clp.load_register("meter,tariff_group,annual_kwh\n00123,5,100\n")
    for kind in Batch.Kind.values:
        assert "Loaded" in upload(dso, kind, dso.get(f"/loads/inputs/{kind}/template/").content, "t.xlsx")
    assert Bill.objects.values_list("kwh", "night_kwh").get() == (640, 240)


def test_rows_come_by_api_and_by_form(dso):
    rows = [
        {"meter": "H1", "billed_from": "2025-01-01", "billed_to": "2025-01-31", "billed_kwh": 1.234},
        {"meter": "H2", "billed_from": "2025-01-01", "billed_to": "2025-01-31", "day_kwh": 2, "night_kwh": 1},
    ]
    url = "/api/v1/supplier-loads/inputs/bills/"
    job = dso.post(url, {"rows": rows}, content_type="application/json").json()
    run_jobs()
    assert dso.get(f"/api/v1/jobs/{job['id']}/").json()["status"] == "done"
    assert list(Bill.objects.order_by("pk").values_list("kwh", "night_kwh")) == [(1.234, None), (3, 1)]
    for body in [{}, {"rows": [1]}, []]:
        assert dso.post(url, body, content_type="application/json").status_code == 400

    switch = {
        "meter": "H1",
        "supplier": make_user("supplier", "beta").organisation_id,
        "valid_from": "2025-02-01",
    }
    assert (
        "before the first"
        in dso.post("/loads/inputs/contracts/enter/", switch | {"valid_to": "2025-01-01"}).text
    )
    assert "Loaded" in dso.post("/loads/inputs/contracts/enter/", switch, follow=True).text
    assert Contract.objects.get().supplier.code == "beta"


def test_a_supplier_has_one_brp_at_a_time(dso):
    make_user("brp", "other")
    send("memberships", MEMBERSHIPS + "alpha,brp,2025-01-01,\nalpha,other,2025-06-01,2025-06-30\n")
    spells = [(spell.brp.code, str(spell.last_day)) for spell in membership_spells()]
    assert spells == [("brp", "2025-05-31"), ("other", "2025-06-30")]


def test_a_typed_cancellation_that_matches_nothing_is_refused(dso):
    bill = {"meter": "H1", "billed_from": "2025-10-01", "billed_to": "2025-10-31", "billed_kwh": 900}

    def enter(**changes):
        return dso.post("/loads/inputs/bills/enter/", bill | {"kind": "actual"} | changes, follow=True).text

    for _round in range(2):
        enter()
        assert "nothing was cancelled" in enter(cancelled="on", billed_from="2025-10-02")
        assert "nothing was cancelled" not in enter(cancelled="on")
    assert list(Bill.objects.order_by("pk").values_list("cancelled", flat=True)) == [False, True] * 2

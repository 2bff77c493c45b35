from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from lxml import etree
from stdnum.eu import eic

from clp.settlement.calc.code_lists import ALLOWED
from clp.settlement.calc.energy_account import NAMESPACE, AccountPeriod, Codes, Document, Party, to_xml
from clp.settlement.models import Settings
from clp.settlement.operations.batches import withdraw
from portal.errors import InputError
from tests.clp.settlement.support import BILLS, LONG_DAY, MEMBERSHIPS, OCTOBER, send, settle
from tests.support import make_user, shared

START = datetime(2025, 1, 1, tzinfo=UTC)
PARTY = Party("Trader", "11XTEST-PARTY--" + eic.calc_check_digit("11XTEST-PARTY--"))
TWO_HOURS = AccountPeriod(START, START + timedelta(hours=2), [1500, 0])


def texts(root, path):
    return root.xpath(
        "//" + "/".join(f"e:{step}" for step in path.split("/")) + "/text()", namespaces={"e": NAMESPACE}
    )


def fetch(client, run):
    return etree.fromstring(client.get("/api/v1/supplier-loads/", {"run": run.pk, "format": "xml"}).content)


def test_days_of_23_24_and_25_hours_validate(system, client_as):
    schema = etree.XMLSchema(file=str(shared("data", "xsd", "iec62325-451-4-settlement_v4_1.xsd")))
    for day, hours, start in [
        (date(2025, 3, 30), 23, "2025-03-29T23:00Z"),
        (date(2025, 10, 25), 24, "2025-10-24T22:00Z"),
        (LONG_DAY, 25, "2025-10-25T22:00Z"),
    ]:
        run = settle(day)
        for client, suppliers in [(client_as("kostt"), 2), (client_as("supplier", "alpha"), 1)]:
            root = fetch(client, run)
            schema.assertValid(root)
            assert texts(root, "position") == [str(n + 1) for n in range(hours)] * suppliers
            assert set(texts(root, "start")) == {start}
    schema.assertValid(fetch(client_as("dso"), settle(OCTOBER, True)))


def test_a_correction_revises_the_monthly_document(system, client_as):
    monthly, correction = (fetch(client_as("kostt"), settle(OCTOBER, True)) for _ in range(2))
    assert texts(monthly, "mRID")[0] == texts(correction, "mRID")[0]
    assert texts(monthly, "revisionNumber") + texts(correction, "revisionNumber") == ["1", "2"]
    assert texts(monthly, "docStatus/value") + texts(
        monthly, "receiver_MarketParticipant.marketRole.type"
    ) == ["A02", "A05"]
    assert sum(map(Decimal, texts(monthly, "out_Quantity.quantity"))) == Decimal("78.967")


def test_what_the_schema_would_let_through_is_refused():
    document = Document("x", 1, True, START, PARTY, PARTY, [(PARTY, [TWO_HOURS])])
    assert texts(etree.fromstring(to_xml(document, Codes())), "out_Quantity.quantity") == ["1.500", "0.000"]
    with pytest.raises(InputError, match="EIC code for Beta"):
        to_xml(replace(document, receiver=Party("Beta", "10Y1001C--00100A")), Codes())
    for periods in [[TWO_HOURS, TWO_HOURS], [replace(TWO_HOURS, kwh=[1, 2, 3])]]:
        with pytest.raises(ValueError, match="each of its hours once"):
            to_xml(replace(document, series=[(PARTY, periods)]), Codes())


@pytest.mark.parametrize(
    ("changes", "codes", "cause"),
    [
        ({"receiver": Party("Beta", "10Y1001C--00100H")}, {}, "not that of a party"),
        ({"receiver": Party("Beta", PARTY.eic)}, {}, "same EIC code"),
        ({}, {"business_type": "A39"}, "cannot be used"),
        ({}, {"area": PARTY.eic}, "cannot be used"),
    ],
)
def test_wrong_codes_are_refused(changes, codes, cause):
    document = Document("x", 1, True, START, PARTY, PARTY, [(PARTY, [TWO_HOURS])])
    with pytest.raises(InputError, match=cause):
        to_xml(replace(document, **changes), Codes(**codes))


def test_every_allowed_code_validates_with_export_estimates_and_a_reason():
    schema = etree.XMLSchema(file=str(shared("data", "xsd", "iec62325-451-4-settlement_v4_1.xsd")))
    period = replace(TWO_HOURS, export_kwh=[0, 540], is_estimated=[True, False], reason="Due.\x0b" * 200)
    document = Document("x", 1, True, START, PARTY, PARTY, [(PARTY, [period])])
    for name, allowed in ALLOWED.items():
        for code in allowed:
            root = etree.fromstring(to_xml(document, Codes(**{name: code})))
            schema.assertValid(root)
    assert (texts(root, "in_Quantity.quantity"), texts(root, "out_Quantity.quality")) == (
        ["0.000", "0.540"],
        ["A03"],
    )


def test_a_weeks_document_keeps_its_identity_and_rises_with_every_release(system, client_as):
    kostt = client_as("kostt")

    def identity():
        week = {"first_day": "2025-10-27", "last_day": "2025-11-02", "format": "xml"}
        root = etree.fromstring(kostt.get("/api/v1/supplier-loads/", week).content)
        return texts(root, "mRID")[0], int(texts(root, "revisionNumber")[0])

    seen = []
    for day, whole_month in [
        (date(2025, 11, 1), False),
        (OCTOBER, True),
        (date(2025, 11, 1), False),
        (OCTOBER, True),
    ]:
        send("bills", BILLS + f"H1,2025-10-15,2025-11-14,{1400 + len(seen) * 50}\n")
        settle(day, whole_month)
        seen.append(identity())
    assert seen == [(seen[0][0], revision) for revision in (1, 2, 3, 4)]


def test_one_identity_never_stands_for_two_contents(system, client_as):
    brp = client_as("brp", "brp")

    def identity(run):
        root = fetch(brp, run)
        return texts(root, "mRID")[0], int(texts(root, "revisionNumber")[0])

    send("memberships", MEMBERSHIPS + "alpha,brp,2025-01-01,\n")
    monthly = settle(OCTOBER, True)
    month, _revision = identity(monthly)
    assert identity(monthly) == (month, 1)

    joined = send("memberships", MEMBERSHIPS + "beta,brp,2025-10-15,\n")
    assert identity(monthly) == (month, 2)
    withdraw(make_user("dso"), joined)
    assert identity(monthly) == (month, 3)

    correction = settle(OCTOBER, True)
    assert [identity(correction), identity(monthly)] == [(month, 4), (month, 3)]

    Settings.objects.update(xml_codes={"unit": "KWH"})
    assert [identity(correction), identity(monthly)] == [(month, 5), (f"{month}-R{monthly.pk}", 1)]

"""Decisions as legal papers."""

from datetime import date, timedelta

import pytest
from django.urls import reverse
from django.utils import timezone, translation

from portal.casework.decision import decision_report
from portal.casework.operations import act
from portal.errors import InputError
from tariffs.revenue.operations import set_entries
from tariffs.reviews import operations, queries
from tests.losses.support import approve, file_balance
from tests.safeguards.support import opened
from tests.support import make_user
from tests.tariffs.sector import apply, entries, make_reference, noon

pytestmark = pytest.mark.django_db


def blocks_of(entry, kind):
    return [
        block
        for block in (block.to_json() for block in decision_report(entry).blocks)
        if block["type"] == kind
    ]


def test_decisions_are_numbered_and_keep_the_wording_of_their_day(client_as):
    ero, today = client_as("ero"), timezone.localdate()
    first = approve(file_balance("2020"))
    page = reverse("casework:wording")
    ero.post(page, opened(ero, page, appeal_notice="Appeal within 30 days.", signatories="Chair"))
    case = file_balance("2021")
    for wrong in ({"decision_number": first.instrument.number}, {"meeting_date": today + timedelta(days=1)}):
        case.refresh_from_db()
        with pytest.raises(InputError):
            act(ero.user, case, "reject", reasons="No.", **wrong)
    second = act(ero.user, case, "reject", reasons="No.")

    assert [decision_report(entry).title for entry in (first, second)] == [
        f"Decision V_{n}_{today.year}" for n in (1, 2)
    ]
    assert blocks_of(second, "points")[0]["items"] == [
        f"Rejected: Energy balance for 2021, as DSO filed it in version 1 of {today.day} {today:%b %Y}."
    ]
    assert [blocks_of(entry, "paragraph")[-1]["text"][:13] for entry in (first, second)] == [
        "This decision",
        "Appeal within",
    ]
    assert blocks_of(second, "signatures")[0]["names"] == ["Chair"]


def test_a_cut_is_named_with_its_amount_and_each_comment_is_answered():
    make_reference(2030)
    ero = make_user("ero")
    case = apply("dso", "periodic-review", 2030, date(2029, 9, 3))
    allowed = queries.review_of(case.latest_version).allowed
    set_entries(ero, allowed, entries({"dso:unregulated_keur:2030": 4300}), "Rents")
    act(
        ero,
        case,
        "consult",
        reasons="Views?",
        data={"closes_on": date(2029, 10, 31)},
        now=noon(date(2029, 10, 1)),
    )
    comment = queries.consultation_of(case).comments.create(author="A reader", text="Too dear.")
    operations.moderate(ero, comment, "published", "It is cut.")
    decision = act(ero, case, "approve", reasons="Because", now=noon(date(2029, 11, 1)))
    operations.moderate(ero, comment, "published", "An afterthought.")

    verdict, revenue, *charges = blocks_of(decision, "points")[0]["items"]
    assert verdict.endswith("€2,000,000 is refused.")
    assert revenue.endswith("from 1 Apr 2030.")
    with translation.override("sr-latn"):
        verdict, revenue, *_charges = blocks_of(decision, "points")[0]["items"]
    assert "2.000.000" in verdict
    assert revenue.endswith(" 01.04.2030.")
    assert len(charges) == 3
    answers, side_by_side, period, *_others = blocks_of(decision, "table")
    assert answers["rows"] == [["A reader", "Too dear.", "It is cut."]]
    assert ["Unregulated income", "€000", "–", "-2,300.0", "-4,300.0"] in [
        [cell.replace("−", "-") for cell in row] for row in side_by_side["rows"]
    ]
    assert period["rows"][0] == ["Real pre-tax WACC", "%", *["7.70"] * 5]


def test_a_cut_charge_is_named_although_the_revenue_is_allowed_in_full():
    make_reference(2030)
    asked = {"dso:duos_cents_per_kwh.04kv:2031": "9.5"}
    case = apply("dso", "yearly-adjustment", 2031, date(2031, 1, 6), proposed=asked)
    decision = act(make_user("ero"), case, "approve", reasons="Because")

    verdict, cut, revenue, *_charges = blocks_of(decision, "points")[0]["items"]
    assert verdict == "The application of DSO is approved, with the changes below."
    assert cut.startswith("DUOS: 0.4 kV (Distribution, 2031) was applied for as 9.5000 €c/kWh, and is set at")
    assert revenue.startswith("The allowed revenue")


def test_the_public_charges_cite_the_decision_by_its_number(client):
    make_reference(2030)
    case = apply("dso", "yearly-adjustment", 2031, date(2031, 1, 6))
    decision = act(make_user("ero"), case, "approve", reasons="Because")
    assert blocks_of(decision, "points")[0]["items"][0] == "The application of DSO is approved."
    assert f">{decision.instrument.number}</a>" in client.get(reverse("reviews:charges")).text

"""Who sees a customer's data, until when, and how the customer hears of it."""

from datetime import date, timedelta

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from clp.metering.operations import originals, uploads
from clp.privacy.queries.export import stays_of
from clp.settlement.models import Agreement
from clp.settlement.queries.access import own_points
from portal.audit.models import AuditEntry
from tests.clp import support as clp
from tests.clp.settlement.support import BILLS, agree, send
from tests.support import make_user, run_jobs

pytestmark = pytest.mark.django_db
MOVED_IN = date(2025, 11, 10)


@pytest.fixture
def flat():
    """Its first tenant takes 1 kWh in every hour of 2025. Then the meter is silent."""
    [point_id] = clp.load_register("meter,tariff_group,annual_kwh,interval_meter\nFLAT01,5,8760,yes").values()
    cycle = clp.open_cycle()
    clp.store_readings({point_id: clp.span(cycle.start, [1] * 8760)})
    agree(customer=make_user("customer", "former"), point_id=point_id)
    return point_id, cycle


def move_in(dso, **more):
    terms = {"point": "FLAT01", "reference": "B", "first_day": MOVED_IN, "last_day": "2099-01-01"}
    return dso.post("/loads/agreements/new-customer/", {"customer": "customer@test.example", **terms, **more})


def test_a_point_has_one_customer_at_a_time(flat, client_as):
    dso, former, tenant = client_as("dso"), make_user("customer", "former"), make_user("customer")
    assert "former@test.example holds this point" in move_in(dso).text
    dso.post(f"/loads/agreements/{Agreement.objects.get().pk}/end/")
    assert "holds this point" in move_in(dso).text, "it was held until today"
    Agreement.objects.update(ended_at=None)
    assert move_in(dso, takes_over="on").status_code == 302
    assert (own_points(former).count(), own_points(tenant).count()) == (0, 1)
    assert stays_of(former)[0].last_day == MOVED_IN - timedelta(days=1)


def test_of_two_stored_holders_the_later_has_the_point(flat):
    former, tenant = make_user("customer", "former"), make_user("customer")
    agree(customer=tenant, point_id=flat[0], first_day=MOVED_IN)
    assert (own_points(former).count(), own_points(tenant).count()) == (0, 1)
    assert stays_of(former)[0].last_day == MOVED_IN - timedelta(days=1)


def test_a_new_tenants_estimates_do_not_depend_on_the_former_tenant(flat, client_as):
    point_id, cycle = flat
    clp.publish(clp.build(cycle))
    dso, tenant = client_as("dso"), client_as("customer")
    Agreement.objects.update(last_day=date(2026, 1, 4))
    move_in(dso, first_day="2026-01-05")

    def hours_kwh(client):
        answer = client.get("/api/v1/consumption/", {"meter": "FLAT01", "first_day": "2026-01-06"})
        return [row["total_kwh"] for row in answer.json()["rows"]]

    before = hours_kwh(tenant)
    clp.store_readings({point_id: clp.span("2025-12-01", [7.77] * 24 * 34)})
    send("bills", f"{BILLS}FLAT01,2025-11-01,2025-11-30,900\nFLAT01,2025-12-01,2026-01-10,7000\n")
    assert hours_kwh(tenant) == before == pytest.approx([1] * 24)
    assert hours_kwh(dso) != before


@pytest.mark.parametrize(
    ("role", "pages"),
    [
        ("supplier", ["weather:forecasts", "api:forecasts"]),
        ("kostt", ["system:load", "weather:forecasts"]),
        ("ero", ["metering:board", "metering:uploads", "register:points", "settlement:reads"]),
    ],
)
def test_an_ended_agreement_closes_every_page_of_the_dsos_data(client_as, role, pages):
    client = client_as(role)
    agreement = agree(organisation=client.user.organisation)
    assert {client.get(reverse(page)).status_code for page in pages} == {200}
    agreement.last_day = timezone.localdate() - timedelta(days=1)
    agreement.save()
    for page in pages:
        answer = client.get(reverse(page))
        assert (answer.status_code, "No data agreement" in answer.text) == (403, True), page
    assert client.get("/cases/").status_code == 200


def deliver(text, name="day.csv"):
    upload, _is_new = uploads.deliver(make_user("dso"), ContentFile(text.encode(), name), "api")
    run_jobs()
    upload.refresh_from_db()
    return upload


def day_of(meter, heading="", cell=""):
    rows = "".join(f"{meter},2025-06-01T{hour:02}:00Z,{1 + hour / 100}{cell}\n" for hour in range(24))
    return f"meter,start,kWh{heading}\n{rows}"


def test_the_customer_sees_every_look_at_their_readings(flat, client_as):
    point_id, cycle = flat
    build = clp.build(cycle)
    clp.publish(build)
    clp.load_register("meter,tariff_group,annual_kwh\nOTHER1,5,8760")
    own, neighbours = deliver(day_of("FLAT01")), deliver(day_of("OTHER1"))
    ero, customer = client_as("ero"), client_as("customer", "former")
    for page in [
        f"/readings/meters/{point_id}/",
        "/api/v1/readings/?meter=FLAT01&first_day=2025-06-01",
        reverse("profiles:meter", args=[build.pk, point_id]),
        own.get_absolute_url(),
        *(f"/readings/files/{upload.files.get().pk}/" for upload in (own, neighbours)),
    ]:
        assert ero.get(page).status_code == 200, page

    looks = customer.get("/consumption/").context["reads"]
    assert [(look.who, str(look.what)) for look in looks] == [
        ("ERO", "An original file that holds this point"),
        ("ERO", "A list with some of the meter's readings"),
        *[("ERO", "The meter's readings")] * 3,
    ]
    assert AuditEntry.objects.filter(code="file.downloaded", user=ero.user).count() == 2


def test_a_meter_file_with_other_columns_or_a_refused_one_is_its_uploaders_alone(flat, client_as, committed):
    dso, ero = client_as("dso"), client_as("ero")
    colleague = Client()
    colleague.force_login(make_user("dso", email="colleague@test.example"))
    plain = deliver(day_of("FLAT01"))
    named = deliver(day_of("FLAT01", ",customer", ",Testname Tenant"))
    refused = deliver("name,address\nTestname Tenant,First Street\n")
    assert [upload.job.status for upload in (plain, named, refused)] == ["done", "done", "refused"]

    def statuses(client):
        files = (upload.files.get() for upload in (plain, named, refused))
        return [client.get(f"/readings/files/{file.pk}/").status_code for file in files]

    assert (statuses(dso), statuses(colleague), statuses(ero)) == ([200] * 3, *[[200, 403, 403]] * 2)

    path = refused.files.get().path
    originals.delete_unstored(timezone.now() + timedelta(days=1))
    assert default_storage.exists(path)
    with committed():
        originals.delete_unstored(timezone.now() + timedelta(days=8))
    assert not default_storage.exists(path)
    assert statuses(dso) == [200, 200, 400]
    assert dso.get(refused.get_absolute_url()).status_code == 200

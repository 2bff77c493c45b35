from datetime import date

import pytest
from django.urls import reverse

from tariffs.consumers.calc.windows import Window
from tariffs.consumers.queries.types import peak_windows
from tariffs.retail.calc.schedules import Dated
from tariffs.retail.models import ApprovedTariff, PriceList
from tariffs.retail.operations.lists import create_list, put_in_force, save_forecast, save_tariff
from tests.support import make_user
from tests.tariffs.retail.support import flat, household, posted

pytestmark = pytest.mark.django_db
APRIL = date(2027, 4, 1)
EVENING = {"months": [11, 12, 1], "days": ["working", "saturday"], "start": "17:30", "end": "21:00"}
EVERYTHING = household(
    block_sharing="time_order",
    fuse_charges=[{"up_to_fuse": "3x25", "eur": 1}, {"eur": "2.5"}],
    tiers=[{"above_kwh": 4, "eur_per_kwh": "0.012345"}],
    demand=[
        {"highest": 3, "window": EVENING, "eur_per_kw": 2, "above_kw": 1.5, "up_to_kw": 9},
        {"per": "year", "minutes": 15, "bands": [{"up_to_kw": 5, "eur": 10}, {"eur": 30}]},
    ],
    reactive={"power_factor": 0.95, "eur_per_kvarh": "0.007"},
    export={"scheme": "net_metering", "eur_per_kwh": "0.031", "last_month": 3},
)


def editing(client, tariff):
    price_list = create_list(client.user, "Trial", APRIL, [Dated(5, APRIL, tariff)])
    url = reverse("retail:tariff", args=[price_list.pk, 0])
    return url, client.get(url).context["form"]


def test_every_component_survives_the_editor(client_as):
    client = client_as("dso")
    url, form = editing(client, EVERYTHING)
    page = client.post(url, posted(form, group=4), follow=True).text
    assert PriceList.objects.get().tariffs == [Dated(4, APRIL, EVERYTHING)]
    assert "1.2345 c/kWh" in page
    assert "Monthly peak (mean of 3 hours) 17:30–21:00, 1.5 to 9 kW" in page
    assert "Yearly peak, by quarter-hour, up to 5 kW" in page
    assert "Net metering: surplus at the end of month 3" in page
    assert peak_windows() == [Window(**EVENING)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"windows-1-end": "06:00"}, "leaves time without a price: Working day, 06:00 to 07:00"),
        ({"windows-1-end": "08:00"}, "prices time twice"),
        ({"energy-3-DELETE": "on"}, "number 2 has no price for “night”"),
        ({"energy-3-period": "day"}, "“day” has two prices in one block"),
        ({"energy-0-cents": "-1"}, "Energy prices: correct the marked rows."),
        ({"windows-TOTAL_FORMS": "x"}, "Time windows: correct the marked rows."),
        ({"power_factor": "0.9"}, "Give both the power factor and the price"),
        ({"export_scheme": "net_billing"}, "Give both the scheme and the price"),
        ({"export_cents": "5"}, "Give both the scheme and the price"),
        ({"valid_from": "2020-01-01"}, "The price list starts on"),
        ({"seen": 0}, "changed while this page was open"),
    ],
)
def test_a_faulty_tariff_is_refused_and_what_was_typed_stays(client_as, changes, message):
    client = client_as("supplier")
    url, form = editing(client, household())
    page = client.post(url, posted(form, fixed_eur="9.87", **changes)).text
    assert message in page
    assert 'value="9.87"' in page
    assert PriceList.objects.get().tariffs[0].tariff == household()


def test_a_group_has_one_set_of_prices_for_a_date(client_as):
    client = client_as("ero")
    _url, form = editing(client, household())
    price_list = PriceList.objects.get()
    url = reverse("retail:new-tariff", args=[price_list.pk])
    assert "already has prices from that date" in client.post(url, posted(form)).text
    client.post(url, posted(form, valid_from="2027-10-01"))
    client.post(reverse("retail:remove-tariff", args=[price_list.pk, 0, price_list.revision]))
    assert len(PriceList.objects.get().tariffs) == 2
    client.post(reverse("retail:remove-tariff", args=[price_list.pk, 0, price_list.revision + 1]))
    assert [dated.valid_from for dated in PriceList.objects.get().tariffs] == [date(2027, 10, 1)]
    assert client.get(f"{url}?copy=x").status_code == 404


def test_drafts_are_private_and_start_from_the_approved_tariffs(client_as):
    put_in_force(
        make_user("ero"), [Dated(5, date(2022, 2, 9), flat(1)), Dated(5, date(2025, 5, 1), flat(2))], "V1"
    )
    client = client_as("supplier")
    url = client.post(reverse("retail:new-list"), {"name": "Ours", "starts": APRIL, "source": "approved"}).url
    assert PriceList.objects.get().tariffs == [Dated(5, APRIL, flat(2))]
    client.post(f"{url}rename/", {"name": "Dropped", "is_archived": "on"})
    assert "Dropped" in client.get(reverse("retail:lists")).text
    assert "Dropped" not in client.get(reverse("retail:new-list")).text
    assert [client_as(*who).get(url).status_code for who in (["ero"], ["supplier", "rival"])] == [404, 404]


def test_ero_publishes_a_list(client_as, client):
    ero = client_as("ero")
    price_list = create_list(ero.user, "Decided", date(2025, 5, 1), [Dated(5, APRIL, household())])
    ero.post(
        reverse("retail:publish", args=[price_list.pk]), {"decision": "V_1_2025", "seen": price_list.revision}
    )
    assert ApprovedTariff.objects.get().dated == Dated(5, date(2025, 5, 1), household())
    assert "12.52 c/kWh" in client.get(reverse("retail:tariffs")).text
    assert "No approved tariff" in client.get(reverse("retail:tariffs"), {"on": "2025-04-30"}).text


def test_a_typed_forecast_outlives_a_new_price_but_not_a_new_block():
    key = "5/2027-04-01/blocks/0/eur_per_kwh/day"
    price_list = save_forecast(
        create_list(make_user("dso"), "A", APRIL, [Dated(5, APRIL, household())]), {key: 7}
    )
    assert save_tariff(price_list, Dated(5, APRIL, household(fixed_eur=3)), 0).forecast == {key: 7}
    one_block = household(blocks=[{"eur_per_kwh": {"day": 1, "night": 1}}])
    assert save_tariff(price_list, Dated(5, APRIL, one_block), 0).forecast == {}

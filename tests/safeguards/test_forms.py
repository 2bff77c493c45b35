"""A form does its work once, loses nobody's edit, and survives an expired session."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import lxml.html
import pytest
from django import forms
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import translation

from portal.formats.fields import DecimalField
from portal.forms.merging import EditsStored, merge_with_stored
from portal.parameters.models import ParameterValue
from tests.safeguards.support import fields_of, form_in, opened
from tests.support import PASSWORD, make_user

EIC = "10Y1001C--00100H"
SHARE_URL = "/parameters/settlement.loss_share_pct/"
SHARE = {"value": "12", "valid_from": "2025-01-01", "reason": "A test."}


def browser_of(user):
    client = Client(enforce_csrf_checks=True, headers={"Origin": "http://testserver"})
    client.force_login(user)
    return client


def sign_in(client, user, url="/accounts/login/"):
    return client.post(url, opened(client, url, login=user.email, password=PASSWORD), follow=True)


def test_a_page_sent_twice_works_once_and_a_new_page_works_again(db):
    ero = browser_of(make_user("ero"))
    fields = opened(ero, SHARE_URL, **SHARE)
    first = ero.post(SHARE_URL, fields)
    second = ero.post(SHARE_URL, fields, follow=True)
    assert second.redirect_chain[0][0] == first["Location"]
    assert "Its work was done once." in second.text
    assert ParameterValue.objects.count() == 1

    ero.post(SHARE_URL, opened(ero, SHARE_URL, **SHARE))
    assert ParameterValue.objects.count() == 2


def test_a_page_sent_four_times_at_once_works_once(transactional_db):
    ero = browser_of(make_user("ero"))
    fields = opened(ero, SHARE_URL, **SHARE)

    def send(_turn):
        client = Client()
        client.cookies.update(ero.cookies)
        try:
            return client.post(SHARE_URL, fields).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(send, range(4))) == [302] * 4
    assert ParameterValue.objects.count() == 1


def test_a_refused_form_may_be_sent_again(db):
    ero = browser_of(make_user("ero"))
    fields = opened(ero, SHARE_URL, **SHARE | {"value": "99"})
    assert all("Give a value from 0 to 60." in ero.post(SHARE_URL, fields).text for _again in range(2))


def send_the_kept_form(client, page):
    [form] = lxml.html.fromstring(page.text).xpath("//main//form")
    return client.post(form.action, fields_of(form))


def test_what_was_typed_survives_an_expired_session(db):
    user = make_user("ero")
    ero = browser_of(user)
    fields = opened(ero, SHARE_URL, **SHARE)
    ero.session.delete()

    page = sign_in(ero, user, ero.post(SHARE_URL, fields | {"seen_as_of": 27})["Location"])
    assert "A test." in page.text
    assert lxml.html.fromstring(page.text).xpath("normalize-space(//main//dd)") == SHARE_URL
    assert "Seen as of" not in page.text
    assert not ParameterValue.objects.exists()
    send_the_kept_form(ero, page)
    assert ParameterValue.objects.get().value == 12
    assert ero.get(reverse("forms:unsent"))["Location"] == reverse("desk")


def test_a_kept_form_is_shown_with_the_labels_and_choices_of_its_page(db):
    user = make_user("admin")
    admin = browser_of(user)
    fields = opened(admin, "/users/new/", email="new@test.example", role="customer")
    admin.session.delete()
    admin.cookies["django_language"] = "sq"

    page = lxml.html.fromstring(sign_in(admin, user, admin.post("/users/new/", fields)["Location"]).text)
    shown = {term.text.strip(): term.getnext().text.strip() for term in page.xpath("//main//dt")}
    assert shown["Roli"] == "Konsumatori"
    assert "Po" in shown.values()


@pytest.mark.parametrize(
    ("origin", "is_kept"), [("http://testserver", True), ("http://other.example", False)]
)
def test_a_form_with_an_outdated_token_is_offered_again_only_if_it_is_ours(db, origin, is_kept):
    user = make_user("ero")
    ero = browser_of(user)
    fields = opened(ero, SHARE_URL, **SHARE)
    ero.session.delete()
    sign_in(ero, user)

    page = ero.post(SHARE_URL, fields, headers={"Origin": origin}, follow=True)
    assert (page.status_code, "A test." in page.text) == ((200, True) if is_kept else (403, False))
    assert not ParameterValue.objects.exists()


def test_two_people_edit_one_row(client_as):
    admin = client_as("admin")
    party = make_user("supplier", "alpha").organisation
    url = reverse("accounts:organisation", args=[party.pk])
    renamed = opened(admin, url, name="Alpha Energy")
    recoded = opened(admin, url, eic=EIC)
    renamed_too = opened(admin, url, name="Alpha Power")

    admin.post(url, renamed)
    admin.post(url, recoded)
    refused = admin.post(url, renamed_too)
    party.refresh_from_db()
    assert (party.name, party.eic) == ("Alpha Energy", EIC)
    assert "Someone changed this to “Alpha Energy”" in refused.text

    admin.post(url, form_in(refused))
    party.refresh_from_db()
    assert (party.name, party.eic) == ("Alpha Power", EIC)


class Terms(EditsStored, forms.Form):
    price = DecimalField()
    day = forms.DateField()
    is_firm = forms.BooleanField(required=False)
    reason = forms.CharField(required=False)
    not_stored = ["reason"]


@pytest.mark.parametrize(("language", "price"), [("en", "1.234"), ("sq", "1,234")])
def test_numbers_dates_and_ticks_that_were_left_alone_keep_the_others_value(language, price):
    before = {"price": Decimal("1.234"), "day": date(2025, 3, 5), "is_firm": False, "reason": "a"}
    since = {"price": Decimal(7), "day": date(2025, 4, 1), "is_firm": True, "reason": "b"}
    with translation.override(language):
        merge_with_stored(page := Terms(initial=before))
        sent = {"price": price, "day": "2025-03-05", "reason": "a", "opened_as": page.opened_as}
        merge_with_stored(form := Terms(sent, initial=since))
        assert form.is_valid()
    assert form.cleaned_data == since | {"reason": "a"}

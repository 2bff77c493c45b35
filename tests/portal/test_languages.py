import io
import re
from datetime import UTC, date, datetime
from decimal import Decimal
from gettext import GNUTranslations
from html.parser import HTMLParser

import pytest
from django import forms
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.template import engines
from django.utils import translation

from portal import catalogues
from portal.audit.models import AuditEntry
from portal.calendar import kosovo
from portal.calendar.models import Calendar
from portal.formats.fields import DecimalField, FloatField
from portal.known_names import cited, holiday_name
from portal.notifications.operations import notify, send_emails
from portal.reports import charts
from portal.text import Text, counted, msg
from portal.version import PACKAGES
from tariffs.revenue.forms import FigureField
from tests.support import ROOT


@pytest.fixture(scope="module")
def marked():
    return catalogues.marked_strings()


def places(text):
    """The places of each plural form. All forms must have the same."""
    return {tuple(sorted(re.findall(r"%\(\w+\)[-#0-9.]*[a-z]|%%", form))) for form in text.split("\x00")}


@pytest.mark.parametrize("locale", catalogues.LOCALES)
def test_every_string_is_translated_and_compiled(marked, locale):
    known = catalogues.translations(locale)
    assert [text for text in marked if text not in known] == [], (
        "Run scripts/translations, and translate these."
    )
    assert [text for text in marked if places(text) != places(known[text])] == []
    # Templates put a translation into the page as it is.
    assert [text for text in marked if set('<>"') & set(known[text]) - set(text)] == []
    compiled = catalogues.po_path(locale).with_suffix(".mo").read_bytes()
    assert compiled == catalogues.files_of(locale, marked, known)[1], "Run scripts/translations."


def test_a_context_makes_an_entry_of_its_own(tmp_path, monkeypatch):
    (tmp_path / "portal").mkdir()
    (tmp_path / "portal" / "a.py").write_text(
        '_("Start"); pgettext("verb", "Start"); pgettext_lazy("noun", "Edit"); pgettext("energy", "Demand")'
    )
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates" / "a.html").write_text(
        '{% translate "Name" context "person" %}'
        '{% blocktranslate context "c" %}{{ n }} left{% endblocktranslate %}'
    )
    monkeypatch.setattr(catalogues, "ROOT", tmp_path)
    monkeypatch.setattr(catalogues, "LOCALES", ["sq"])
    keys = ["Start", "verb\x04Start", "noun\x04Edit", "energy\x04Demand", "person\x04Name", "c\x04%(n)s left"]
    assert list(catalogues.marked_strings()) == keys
    assert catalogues.update() == 6
    po = catalogues.po_path("sq")
    entry = 'msgctxt "verb"\nmsgid "Start"\nmsgstr "%s"'
    po.write_text(po.read_text().replace(entry % "", entry % "Nis"))
    assert catalogues.update() == 5
    assert catalogues.translations("sq") == {"verb\x04Start": "Nis"}


def test_plurals_go_from_the_source_to_each_form_of_a_language(tmp_path, monkeypatch):
    (tmp_path / "portal").mkdir()
    (tmp_path / "portal" / "a.py").write_text("f\"{counted('%(count)s day', '%(count)s days', 2)}\"")
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates" / "a.html").write_text(
        "<p>\n    {% blocktranslate count n=2 %}{{ n }} row"
        "{% plural %}{{ n }} rows{% endblocktranslate %}\n  </p>"
    )
    monkeypatch.setattr(catalogues, "ROOT", tmp_path)
    marked = catalogues.marked_strings()
    assert list(marked) == ["%(count)s day\x00%(count)s days", "%(n)s row\x00%(n)s rows"]

    known = {"%(n)s row\x00%(n)s rows": "red\x00reda\x00redova"}
    serbian = GNUTranslations(io.BytesIO(catalogues.files_of("sr_Latn", marked, known)[1]))
    forms = [serbian.ngettext("%(n)s row", "%(n)s rows", count) for count in (1, 3, 5, 11, 21)]
    assert forms == ["red", "reda", "redova", "redova", "red"]


def test_a_stored_message_keeps_its_plural():
    days = [counted("%(count)s day", "%(count)s days", count) for count in (1, 2)]
    assert [str(Text.from_json(text.to_json())) for text in days] == ["1 day", "2 days"]
    assert str(days[0].outline()) == "… days"


def test_a_released_string_keeps_its_translation_when_it_is_reworded(tmp_path, monkeypatch):
    (tmp_path / "portal").mkdir()
    source = tmp_path / "portal" / "a.py"
    monkeypatch.setattr(catalogues, "ROOT", tmp_path)
    monkeypatch.setattr(catalogues, "LOCALES", ["sq"])
    po = catalogues.po_path("sq")
    for text, is_release in [("Spike", True), ("A spike", False), ("One spike", False)]:
        source.write_text(f'msg("{text}")')
        catalogues.update(is_release=is_release)
        po.write_text(po.read_text().replace(f'"{text}"\nmsgstr ""', f'"{text}"\nmsgstr "Kulm"'))
    assert catalogues.translations("sq") == {"One spike": "Kulm", "Spike": "Kulm"}


def test_two_senses_get_two_words():
    with translation.override("sr-latn"):
        assert (translation.gettext("Start"), translation.pgettext("verb", "Start")) == ("Početak", "Pokreni")


class Words(HTMLParser):
    """The words that a template shows by itself."""

    SHOWN_ATTRIBUTES = {"alt", "title", "placeholder", "aria-label", "data-confirm"}

    def __init__(self, source):
        super().__init__()
        source = re.sub(
            r"{% blocktranslate.*?endblocktranslate %}|<code>.*?</code>|<pre.*?</pre>", "", source, flags=re.S
        )
        self.found = set()
        self.feed(re.sub(r"{%.*?%}|{{.*?}}|{#.*?#}", " ", source, flags=re.S))

    def handle_starttag(self, tag, attrs):
        self.handle_data(" ".join(value or "" for name, value in attrs if name in self.SHOWN_ATTRIBUTES))

    def handle_data(self, data):
        self.found |= set(re.findall(r"\b[A-Z]?[a-z]{3,}\b", data))


def test_templates_have_no_unmarked_words():
    found = {
        str(path.relative_to(ROOT)): Words(path.read_text()).found - {"Ngarkesa", "kvarh"}
        for path in (ROOT / "templates").rglob("*.html")
    }
    assert {path: words for path, words in found.items() if words} == {}


@pytest.mark.parametrize(
    ("asked", "language", "sign_in"),
    [
        ("sq-XK,sq;q=0.9", "sq", "Kyçu"),
        ("sr-RS", "sr-latn", "Prijav"),
        ("sr-Cyrl", "sr-latn", "Prijav"),
        ("fi", "en", "Sign in"),
    ],
)
def test_the_browser_chooses_the_language(client, db, asked, language, sign_in):
    page = client.get("/", headers={"Accept-Language": asked}).text
    assert f'<html lang="{language}">' in page
    assert sign_in in page


def test_the_switch_wins_and_emails_follow_it(client_as, mailoutbox):
    dso = client_as("dso")
    page = dso.post(
        "/language/", {"language": "sq", "next": "/jobs/"}, follow=True, headers={"Accept-Language": "en"}
    )
    assert (page.request["PATH_INFO"], page["Content-Language"]) == ("/jobs/", "sq")
    with translation.override("en"):
        notify(dso.user, msg("Give a reason."), "/")
        send_emails()
    assert "arsye" in mailoutbox[0].body
    assert client_as("dso").get("/jobs/")["Content-Language"] == "sq"


@pytest.mark.parametrize(
    ("language", "shown"),
    [
        ("en", "5 Mar 2025 | 5 Mar 2025, 17:30 | 1,234.50 | 2025"),
        ("sq", "05.03.2025 | 05.03.2025 17:30 | 1\xa0234,50 | 2025"),
        ("sr-latn", "05.03.2025. | 05.03.2025. 17:30 | 1.234,50 | 2025"),
    ],
)
def test_dates_and_numbers_out_and_in(language, shown):
    template = engines["django"].from_string("{{ day }} | {{ at }} | {{ kwh|num:2 }} | {{ year }}")
    with translation.override(language):
        at = datetime(2025, 3, 5, 16, 30, tzinfo=UTC)
        assert template.render({"day": date(2025, 3, 5), "at": at, "kwh": 1234.5, "year": 2025}) == shown
        assert {forms.DateField().clean(text) for text in ("05/03/2025", "5.3.2025", "2025-03-05")} == {
            date(2025, 3, 5)
        }
        assert forms.FloatField(localize=True).clean("0.075") == 0.075


def test_a_stored_message_gets_the_readers_formats_but_leaves_users_text_alone():
    stored = Text(
        "%(kwh)s, %(day)s, “%(value)s”, %(meter)s",
        {"kwh": 0.5, "day": date(2025, 3, 5), "value": "1.5", "meter": "7.1"},
    )
    with translation.override("sq"):
        assert str(Text.from_json(stored.to_json())) == "0,5, 05.03.2025, “1.5”, 7.1"


@pytest.mark.parametrize(
    ("language", "text", "shown"),
    [
        ("en", msg("Monthly run for %(month)s", month="2026-11"), "Monthly run for 2026-11"),
        ("sq", msg("Monthly run for %(month)s", month="2026-11"), "Ekzekutimi mujor për nëntor 2026"),
        (
            "sq",
            Text("%(first)s, %(gap)s", {"first": "2026-11-01 02:00", "gap": "+0.25"}),
            "01.11.2026 02:00, +0,25",
        ),
        ("sq", msg("Loss at %(level)s", level="0.4 kV"), "Humbja në 0,4 kV"),
        ("sr-latn", msg("Energy (%(period)s)", period="night"), "Energija (noć)"),
        ("sr-latn", msg("Energy (%(period)s)", period="Winter"), "Energija (Winter)"),
        (
            "sr-latn",
            msg("Choose days from %(first)s to %(last)s.", first="2025-03-05", last="2025-03-06"),
            "Izaberite dane od 05.03.2025. do 06.03.2025.",
        ),
    ],
)
def test_values_inside_a_message(language, text, shown):
    with translation.override(language):
        assert str(text) == shown


def test_legal_references_and_holidays_are_worded_and_other_names_are_not():
    with translation.override("en"):
        assert cited("PES Pricing Rule, Art. 18 and Schedule 4") == "PES Pricing Rule, Art. 18 and Schedule 4"
    with translation.override("sr-latn"):
        assert cited("Pricing Rules, Art. 18.3 and Schedule 4") == "Pravilnici o cenama, čl. 18.3 i Prilog 4"
        assert (
            holiday_name("Europe Day (observed); Orthodox Easter")
            == "Dan Evrope (neradni dan); Pravoslavni Uskrs"
        )
        assert holiday_name("Winter (observed)") == "Winter (observed)"
        assert [
            name for name in kosovo.named_holidays(kosovo.YEARS).values() if holiday_name(name) == name
        ] == []


def test_the_sites_own_names_and_library_messages_are_translated(client_as):
    admin = client_as("admin")
    admin.cookies["django_language"] = "sq"
    taken = admin.post("/users/new/", {"email": admin.user.email, "role": "admin"})
    assert taken.context["form"].errors == {"email": ["Kjo vlerë ekziston tashmë. Zgjidhni një tjetër."]}
    with translation.override("sq"):
        assert str(Calendar(name="Kosovo")) == "Kosova"
        assert "Submit" not in str(
            AuditEntry(code="case.moved", data={"step": "Submit", "case": "2026-0001"})
        )
        with pytest.raises(ValidationError, match="të paktën 10 shenja"):
            validate_password("x7#k")


def test_a_printed_chart_names_no_english_month():
    days = [date(2025, 1, 28), date(2025, 2, 3)]
    with translation.override("sq"):
        svg = charts.LineChart("", days, [charts.Series("", [1, 2])]).to_json()["svg"]
    assert ("01.02" in svg, "Feb" in svg) == (True, False)


@pytest.mark.parametrize(
    ("language", "typed", "read"),
    [
        ("sq", "1,5", "1.5"),
        ("sq", "1\xa0234,5", "1234.5"),
        ("sq", "0.075", "0.075"),
        ("sr-latn", "1,234", "1.234"),
        ("sr-latn", "-1.234,5", "-1234.5"),
        ("sr-latn", "1.234.567", "1234567"),
        ("en", "1.234", "1.234"),
        ("en", "1,5", "1.5"),
        ("en", "1,234.5", "1234.5"),
    ],
)
def test_a_number_is_typed_with_either_decimal_mark(language, typed, read):
    with translation.override(language):
        assert (DecimalField().clean(typed), FloatField().clean(typed)) == (Decimal(read), float(read))


def test_a_number_that_could_be_thousands_is_refused():
    with translation.override("sr-latn"):
        with pytest.raises(forms.ValidationError, match="Upišite 1234 ili 1,234"):
            FloatField().clean("1.234")
        assert FloatField(max_value=100).clean("1.234") == 1.234
        for typed in ("1,2,3", "1 5", "1,23.4", "1_000", "nan"):
            with pytest.raises(forms.ValidationError):
                FloatField().clean(typed)


def test_a_number_box_shows_the_languages_mark_and_keeps_what_was_typed():
    class Form(forms.Form):
        price = DecimalField(min_value=0, initial="7.125")

    with translation.override("sq"):
        assert 'type="text" name="price" value="7,125"' in str(Form()["price"])
        assert 'value="7.125"' in str(Form({"price": "7.125"})["price"])
    with translation.override("en"):
        assert 'type="number" name="price" value="7.125" min="0"' in str(Form()["price"])


def test_the_revenue_models_box_reads_what_it_shows():
    class Form(forms.Form):
        price = FigureField(initial=Decimal("7.058"))

    with translation.override("sr-latn"):
        assert 'value="7,058"' in str(Form()["price"])
        assert FigureField().clean("7,058") == Decimal("7.058")
        assert "7058 ili 7,058" in Form({"price": "7.058"}).errors["price"][0]


def test_no_form_uses_the_browsers_number_box_for_decimals():
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    plain = [path.name for path in paths if re.search(r"forms\.(Float|Decimal)Field\(", path.read_text())]
    assert plain == [], "Use portal.formats.fields."

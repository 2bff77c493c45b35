"""The first tutorial, followed word for word on an empty site with every safeguard on."""

from django.core.management import call_command
from django.urls import reverse

from clp.profiles.models import Publication
from portal import settings as product
from portal.accounts import defaults
from portal.accounts.operations import setup_token
from portal.safeguards.models import Passage
from tests.support import ROOT
from tests.tutorial import Reader, sentences_of

TUTORIAL = ROOT / "docs" / "tutorials" / "first-publication.md"
# Every form counts: passwords, second factors and previews too.
MOST_FORMS = 15


def test_a_newcomer_publishes_by_the_suggested_steps_alone(visit, worker, live_server, settings, tmp_path):
    for name in ("SECOND_FACTOR_ROLES", "SECOND_PERSON_AT_FIRST"):
        setattr(settings, name, getattr(product, name))
    settings.DUTIES_BEGIN_AT_INSTALLATION = True
    defaults.install()
    settings.SITE_URL = live_server.url
    reader = Reader(TUTORIAL, visit, reverse("accounts:setup", args=[setup_token()]), tmp_path)

    forms_before_publication = 0
    for sentence in sentences_of(TUTORIAL):
        is_published = Publication.objects.exists()
        try:
            reader.do(sentence)
        except Exception as error:
            error.add_note(f"At “{sentence}”, on {reader.page.url}:\n{reader.main.inner_text()}")
            raise
        if not is_published:
            forms_before_publication = len(reader.forms)

    assert forms_before_publication <= MOST_FORMS, reader.forms
    first, second = Publication.objects.order_by("number")
    assert {entry.profile.code for entry in first.entries.all()} == {"commercial-1", "lv-reactive-2"}
    assert {entry.profile.code for entry in second.entries.all() if entry.profile.is_stratified} == {
        "household-1",
        "offices",
    }
    for version in (first, second):
        passage = Passage.objects.all().of(version.build).get()
        assert (passage.first_user.email, passage.user.email) == (
            "clerk@example.org",
            "colleague@example.org",
        )
        assert not passage.errors

    call_command("practice", tmp_path / "written")
    for written in (tmp_path / "written").iterdir():
        assert written.read_bytes() == (tmp_path / written.name).read_bytes()

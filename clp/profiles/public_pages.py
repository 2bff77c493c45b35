"""What the visitors' cache watches and makes ahead of the published profiles. See `portal.caching`."""

from collections.abc import Iterator
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.urls import reverse

from clp.profiles import queries
from clp.profiles.comparing import visible_entries
from clp.profiles.models import Build, Cycle, Frame, Profile, Publication, PublicProfile, Published
from clp.profiles.safeguards.kinds import PublicationKind
from portal.safeguards.models import Supersession


def shown_rows() -> list[QuerySet]:
    # A profile that a version carries over comes from the build of an earlier version.
    return [
        Publication.objects.all(),
        Published.objects.all(),
        PublicProfile.objects.all(),
        Profile.objects.filter(pk__in=Published.objects.values("profile")),
        Build.objects.filter(pk__in=Publication.objects.values("build")),
        Frame.objects.filter(pk__in=Publication.objects.values("build__frame")),
        Cycle.objects.filter(pk__in=Publication.objects.values("build__cycle")),
        Supersession.objects.filter(kind=PublicationKind.name),
    ]


def _download(version: int, code: str, file_format: str) -> str:
    """As a profile's page links to it."""
    query = {"version": version, "group": code, "table": "typical-days", "year": "", "format": file_format}
    return f"{reverse('profiles:download')}?{urlencode(query)}"


def addresses() -> Iterator[str]:
    """The latest version: its pages, then the API's answers, then its files."""
    publication = queries.latest_publication()
    if not publication:
        return
    yield from map(
        reverse, ["profiles:compare-groups", "profiles:versions", "api:profiles", "api:publications"]
    )
    codes = [entry.profile.code for entry in visible_entries(publication)]
    for tab in ("", "?view=seasons", "?view=year"):
        yield from (reverse("profiles:profile", args=[code]) + tab for code in codes)
    yield from (reverse("api:profile-typical-days", args=[code]) for code in codes)
    for file_format in ("csv", "xlsx"):
        yield from (_download(publication.number, code, file_format) for code in codes)
    yield from (reverse("api:profile-year", args=[code], query={"format": "csv"}) for code in codes)

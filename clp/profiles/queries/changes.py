"""A build's profiles beside those of the version that they would replace."""

from typing import NamedTuple

from clp.profiles.calc import movements
from clp.profiles.models import Build, Profile, Publication


class VersionBefore(NamedTuple):
    """The published version with which a build is compared."""

    number: int
    profiles: dict[str, Profile]  # by group code


def version_before(build: Build) -> VersionBefore | None:
    """The latest version or, once the build is published, the last one before that."""
    versions = Publication.objects.order_by("-number").only("number")
    first_own = build.publications.order_by("number").values_list("number", flat=True).first()
    if first_own:
        versions = versions.filter(number__lt=first_own)
    version = versions.first()
    if not version:
        return None
    entries = version.entries.select_related("profile").prefetch_related("profile__build__cycle")
    return VersionBefore(version.number, {entry.profile.code: entry.profile for entry in entries})


class ProfileChange(NamedTuple):
    """How far a profile has moved, as shares of the earlier figures. `year` is None with empty values."""

    year: float | None
    largest_day: float


def change_between(before: Profile, now: Profile) -> ProfileChange:
    """How far a group's yearly energy, and its most changed typical day, have moved."""
    year = None
    if before.annual_kwh and now.annual_kwh is not None:
        year = now.annual_kwh / before.annual_kwh - 1
    return ProfileChange(year, float(movements.hourly_moves(before.values.kwh, now.values.kwh).max()))

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

import numpy as np
from django.db.models import Max, QuerySet
from django.utils import timezone
from numpy.typing import NDArray

from clp.profiles.calc.privacy import NO_LIMITS, Limits
from clp.profiles.calc.prosumers import PROSUMER_GROUPS
from clp.profiles.calc.years import with_nearest_months
from clp.profiles.models import Build, PrivacyException, Profile, Publication, Published
from clp.profiles.parameters import CLP_NEEDS_APPROVAL, LARGEST_SHARE, LEAST_CUSTOMERS
from clp.profiles.queries.screening import screen, screen_stored
from portal.memo import once_a_page
from portal.parameters.queries import value_on


def limits_on(day: date) -> Limits:
    """The privacy limits that anything public must keep to on this day (Art. 14)."""
    return Limits(int(value_on(LEAST_CUSTOMERS, day)), float(value_on(LARGEST_SHARE, day)))


def latest_publication() -> Publication | None:
    """The version with the highest number, whether or not it is in force yet."""
    return once_a_page("latest publication", Publication.objects.defer("manifest").order_by("-number").first)


def publication_on(day: date) -> Publication | None:
    """The publication in force on this day. Each holds from its date until the next."""
    return Publication.objects.defer("manifest").filter(in_force_from__lte=day).order_by("-number").first()


def entries_of(publication: Publication, *, with_values: bool = False) -> QuerySet[Published]:
    """The publication's profiles, each with what the public may see of it."""
    once_a_page("screened profiles", screen_stored)
    entries = publication.entries.select_related("profile__build__cycle", "public")
    entries = entries.defer("profile__build__member_rows")
    if with_values:
        return entries
    return entries.defer("profile__data", "public__data", "profile__build__parameters")


def latest_profiles() -> tuple[int, dict[str, Profile]]:
    """The number of the latest version and its profiles by code, whole. Before the first, 0 and none."""
    latest = latest_publication()
    if not latest:
        return 0, {}
    entries = latest.entries.select_related("profile").prefetch_related("profile__build")
    return latest.number, {entry.profile.code: entry.profile for entry in entries}


def why_passed(profile: Profile) -> str:
    """The reason for which the profile last went out despite errors, if it did."""
    passed = Publication.objects.filter(build=profile.build_id, entries__profile=profile).exclude(
        why_passed=""
    )
    return passed.values_list("why_passed", flat=True).first() or ""


def exceptions_of(profiles: Iterable[Profile]) -> dict[int, str]:
    """ERO's reasons for showing these profiles despite the limits, by profile id."""
    granted = PrivacyException.objects.filter(profile__in=[profile.pk for profile in profiles]).order_by("pk")
    return dict(granted.values_list("profile", "reason"))


@dataclass(frozen=True)
class InForce:
    """What settlement uses, withheld values included. Never show these to the public.

    `typical_kwh` has a complete 12 × 3 × 24 array for each group that can be settled.
    """

    publication: Publication
    typical_kwh: dict[str, NDArray[np.float64]]
    from_nearest_month: dict[str, int]  # how many empty values were taken from another month
    substituted: dict[str, str]  # groups that use another's profile


def profiles_of(publication: Publication) -> InForce:
    """The publication's typical days for settlement, with empty values filled and substitutes applied."""
    typical_kwh = {}
    from_nearest_month = {}
    for entry in publication.entries.exclude(profile__code__in=list(PROSUMER_GROUPS)).select_related(
        "profile"
    ):
        profile = entry.profile
        if not np.isnan(complete := with_nearest_months(profile.values.kwh)).any():
            typical_kwh[profile.code] = complete
            if profile.empty_values:
                from_nearest_month[profile.code] = profile.empty_values
    substituted = {group: other for group, other in publication.substitutes.items() if other in typical_kwh}
    typical_kwh |= {group: typical_kwh[other] for group, other in substituted.items()}
    return InForce(publication, typical_kwh, from_nearest_month, substituted)


def profiles_in_force(day: date) -> InForce | None:
    """What settlement uses on a day, or None if no version is in force."""
    publication = publication_on(day)
    return profiles_of(publication) if publication else None


@dataclass(frozen=True)
class Draft:
    """What publishing a build now would give."""

    last: Publication | None
    own: list[Profile]  # the build's profiles that may go out
    waiting: list[Profile]  # for ERO's approval
    profiles: list[Profile]  # its own, and those carried over from the last version
    carried_remarks: dict[int, str]


def draft_publication(build: Build) -> Draft:
    """What publishing the build now would give. Other groups keep their profile from the last version."""
    must_wait = bool(value_on(CLP_NEEDS_APPROVAL, timezone.localdate())) and not build.approvals.exists()
    built = list(build.profiles.all())
    ready = {profile.code: profile for profile in built if not (must_wait and profile.group.is_clp)}
    last = latest_publication()
    group_codes = [*build.frame.groups, *PROSUMER_GROUPS]
    carried = []
    if last:
        to_carry = set(group_codes) - set(ready)
        carried = [entry for entry in entries_of(last) if entry.profile.code in to_carry]
    profiles = [*ready.values(), *(entry.profile for entry in carried)]
    return Draft(
        last=last,
        own=list(ready.values()),
        waiting=[profile for profile in built if profile.code not in ready],
        profiles=sorted(profiles, key=lambda profile: group_codes.index(profile.code)),
        carried_remarks={entry.profile_id: entry.remark for entry in carried},
    )


def entries_for(draft: Draft, publication: Publication) -> list[Published]:
    """The draft's profiles under today's limits and exceptions, not yet saved."""
    limits = limits_on(timezone.localdate())
    exceptions = exceptions_of(draft.profiles)
    return [
        Published(
            publication=publication,
            profile=profile,
            least_customers=limits.least_customers,
            largest_share_pct=limits.largest_share_pct,
            exception=exceptions.get(profile.pk, ""),
            remark=draft.carried_remarks.get(profile.pk, publication.remark),
        )
        for profile in draft.profiles
    ]


def differing_values(build: Build) -> dict[str, int]:
    """By group, how many values a publication of the build would withhold because of another version."""
    screen_stored()
    newest_entry = Published.objects.aggregate(newest=Max("pk"))["newest"]
    if not newest_entry:
        return {}
    excepted = PrivacyException.objects.filter(profile__build=build).values_list("profile__code", flat=True)
    return _differing_values(
        build, build.created_at, newest_entry, limits_on(timezone.localdate()), frozenset(excepted)
    )


@lru_cache(maxsize=8)
def _differing_values(
    build: Build, built_at: datetime, newest_entry: int, limits: Limits, excepted: frozenset[str]
) -> dict[str, int]:
    """Kept, since it may read a year of many meters. The arguments are all that it rests on."""
    profiles = {
        profile: NO_LIMITS if profile.code in excepted else limits for profile in build.profiles.all()
    }
    counts = {screened.profile.code: screened.differing_values for screened in screen(profiles)}
    return {code: count for code, count in counts.items() if count}

from collections.abc import Mapping
from datetime import date

from django.db import transaction
from django.utils import timezone

from clp.profiles import events, queries
from clp.profiles.models import Build, Profile, Publication, Published
from clp.profiles.queries.manifests import manifest_of
from portal.accounts.models import User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.text import msg


@transaction.atomic
def approve_build(user: User, build: Build, url: str = "") -> None:
    build.approvals.create(user=user, url=url)
    record(user, events.APPROVED, url=build.get_absolute_url(), build=build.pk)


@transaction.atomic
def grant_exception(user: User, profile: Profile, reason: str) -> None:
    """It counts for publications made from now on: an existing one never changes."""
    if not reason.strip():
        raise InputError(msg("Give a reason."), field="reason")
    profile.exceptions.create(user=user, reason=reason)
    url = profile.build.get_absolute_url()
    record(user, events.EXCEPTED, url=url, group=profile.code, build=profile.build_id, reason=reason)


@transaction.atomic
def publish(
    user: User,
    build: Build,
    in_force_from: date,
    remark: str = "",
    substitutes: Mapping[str, str] | None = None,
) -> Publication:
    """Publish what of the build may be published. Other groups keep their profile from the last version."""
    lock_until_commit("publications")
    draft = queries.draft_publication(build)
    if not draft.own:
        raise InputError(msg("These profiles wait for ERO's approval of the cycle report."))
    if (empty := [profile.code for profile in draft.own if profile.empty_values]) and not remark.strip():
        message = msg("Some values are empty in %(groups)s. Say why in a remark.", groups=", ".join(empty))
        raise InputError(message, field="remark")
    codes = {profile.code for profile in draft.profiles}
    substitutes = {group: stand_in for group, stand_in in (substitutes or {}).items() if stand_in}
    if wrong := [group for group, stand_in in substitutes.items() if group in codes or stand_in not in codes]:
        raise InputError(msg("%(group)s cannot take that substitute.", group=wrong[0]))
    last, limits = draft.last, queries.limits_on(timezone.localdate())
    # No later version may start before this one, so a mistyped year would block them all.
    latest_year = max(timezone.localdate(), build.cycle.last_day).year + 2
    if not 1990 <= in_force_from.year <= latest_year:
        raise InputError(msg("Give a date from 1990 to %(year)s.", year=latest_year), field="in_force_from")
    if last and in_force_from < last.in_force_from:
        message = msg(
            "Version %(number)s is in force from %(day)s. Choose that day or a later one.",
            number=last.number,
            day=last.in_force_from,
        )
        raise InputError(message, field="in_force_from")
    publication = Publication.objects.create(
        user=user,
        number=last.number + 1 if last else 1,
        build=build,
        in_force_from=in_force_from,
        remark=remark,
        substitutes=substitutes,
        manifest=manifest_of(draft.profiles),
    )
    exceptions = queries.exceptions_of(draft.profiles)
    Published.objects.bulk_create(
        Published(
            publication=publication,
            profile=profile,
            least_customers=limits.least_customers,
            largest_share_pct=limits.largest_share_pct,
            exception=exceptions.get(profile.pk, ""),
            remark=draft.carried_remarks.get(profile.pk, remark),
        )
        for profile in draft.profiles
    )
    record(
        user,
        events.PUBLISHED,
        url=publication.get_absolute_url(),
        number=publication.number,
        day=in_force_from,
    )
    return publication

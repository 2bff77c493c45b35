"""Approving and publishing profiles."""

from collections.abc import Mapping
from datetime import date

from django.db import transaction
from django.utils import timezone

from clp.profiles import events, queries
from clp.profiles.calc.names import group_name, listed, name_of
from clp.profiles.models import Build, Profile, Publication, Published, Seal
from clp.profiles.queries.manifests import manifest_of, terms_of
from clp.profiles.queries.publications import Draft
from clp.profiles.queries.screening import screen_stored
from clp.profiles.queries.shown import without_meter_codes
from portal.accounts.models import Role, User
from portal.audit.operations import record
from portal.caching.preparing import prepare_on_commit
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.notifications.operations import notify
from portal.safeguards.kinds import kind_of_result
from portal.safeguards.operations import pass_gate, refuse_changes
from portal.safeguards.operations.supersessions import close_replaced
from portal.safeguards.queries import current_versions
from portal.text import msg


@transaction.atomic
def approve_build(user: User, build: Build, url: str = "", *, accept_changes: bool = False) -> None:
    """Record ERO's approval, after which the build's characteristic profiles may be published.

    `accept_changes` is for an approval that has given reasons for keeping figures whose inputs changed.
    """
    lock_until_commit("publications")
    changes = queries.stale_reasons(build)
    if not accept_changes:
        refuse_changes(changes)
    earlier = build.approvals.first()
    accepted_versions = earlier.accepted_versions if earlier else {}
    if changes:
        accepted_versions = current_versions(build)
    build.approvals.create(user=user, url=url, accepted_versions=accepted_versions)
    record(user, events.APPROVED, url=build.get_absolute_url(), build=build.pk)


@transaction.atomic
def grant_exception(user: User, profile: Profile, reason: str) -> None:
    """Let the public see a profile that the privacy limits withhold, from the next publication on."""
    if not reason.strip():
        raise InputError(msg("Give a reason."), field="reason")
    reason = without_meter_codes(reason, profile.build.members["point_id"])
    profile.exceptions.create(user=user, reason=reason)
    record(
        user,
        events.EXCEPTED,
        url=profile.build.get_absolute_url(),
        group=profile.code,
        worded={"group": group_name(profile.group).to_json()},
        build=profile.build_id,
        reason=reason,
    )


def _check_choices(build: Build, draft: Draft, publication: Publication) -> None:
    if not draft.own:
        raise InputError(msg("These profiles wait for ERO's approval of the cycle report."))
    empty = [group_name(profile.group) for profile in draft.own if profile.empty_values]
    if empty and not publication.remark.strip():
        message = msg("Some values are empty in %(groups)s. Say why in a remark.", groups=listed(empty))
        raise InputError(message, field="remark")

    codes = {profile.code for profile in draft.profiles if not profile.is_of_prosumers}
    for group, stand_in in publication.substitutes.items():
        if group in codes or stand_in not in codes:
            name = name_of(group, build.frame.groups)
            raise InputError(msg("%(group)s cannot take that substitute.", group=name))

    # No later version may start before this one, so a mistyped year would block them all.
    latest_year = max(timezone.localdate(), build.cycle.last_day).year + 2
    if not 1990 <= publication.in_force_from.year <= latest_year:
        raise InputError(msg("Give a date from 1990 to %(year)s.", year=latest_year), field="in_force_from")
    if draft.last and publication.in_force_from < draft.last.in_force_from:
        message = msg(
            "Version %(number)s is in force from %(day)s. Choose that day or a later one.",
            number=draft.last.number,
            day=draft.last.in_force_from,
        )
        raise InputError(message, field="in_force_from")


@transaction.atomic
def publish(
    user: User,
    build: Build,
    in_force_from: date,
    remark: str = "",
    substitutes: Mapping[str, str] | None = None,
    reason: str = "",
) -> Publication:
    """Publish what of the build may be published. Other groups keep their profile from the last version.

    `reason` says why the gate's errors are passed. Asking again for the latest version returns it.
    """
    lock_until_commit("publications")
    draft = queries.draft_publication(build)
    point_ids = build.members["point_id"]
    publication = Publication(
        user=user,
        number=draft.last.number + 1 if draft.last else 1,
        build=build,
        in_force_from=in_force_from,
        remark=without_meter_codes(remark, point_ids),
        substitutes={group: stand_in for group, stand_in in (substitutes or {}).items() if stand_in},
    )
    _check_choices(build, draft, publication)
    entries = queries.entries_for(draft, publication)
    terms = terms_of(publication, entries)
    if draft.last and terms == terms_of(draft.last, draft.last.entries.all()):
        if publication.remark.strip() not in ("", draft.last.remark.strip()):
            message = msg(
                "Version %(number)s already publishes these profiles from this day, with another remark.",
                number=draft.last.number,
            )
            raise InputError(message)
        return draft.last

    passage = pass_gate(user, build, reason=reason, terms=terms | {"remark": publication.remark})
    if passage.errors:
        publication.why_passed = without_meter_codes(passage.reason, point_ids)
    publication.manifest = manifest_of(draft.profiles)
    publication.save()
    Published.objects.bulk_create(entries)
    screen_stored()
    Seal.objects.create(publication=publication, terms=terms)
    # This version may be the correction that a task asked for.
    close_replaced(kind_of_result(publication))

    facts = {"number": publication.number, "day": in_force_from}
    record(user, events.PUBLISHED, url=publication.get_absolute_url(), **facts)
    news = msg("Version %(number)s of the profiles has been published, in force from %(day)s.", **facts)
    notify(Role.ERO, news, publication.get_absolute_url())
    prepare_on_commit()
    return publication

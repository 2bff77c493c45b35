"""Working a publication out again from the stored readings."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import zip_longest

import numpy as np

from clp.profiles import events
from clp.profiles.calc.groups import Values, group_results
from clp.profiles.calc.members import Members
from clp.profiles.models import Build, Profile, Publication, Seal
from clp.profiles.operations.builds import profile_of
from clp.profiles.queries.manifests import manifest_of, terms_of
from clp.profiles.queries.screening import screen_again, screen_stored
from clp.profiles.queries.tallies import members_behind, members_by_group, whole_tally
from portal.audit.models import AuditEntry
from portal.text import Text, msg

# Another processor or numpy may differ in the last digits. A margin is a root of a difference of sums.
TOLERANCE_KWH = 1e-9
SPREADS = ("margin_kwh", "stratum_sd_kwh")


def _is_same(stored: Values, again: Values) -> bool:
    scale_kwh = np.nan_to_num(stored.kwh).max()
    for field in fields(Values):
        tolerance_kwh = TOLERANCE_KWH
        if field.name in SPREADS:
            tolerance_kwh = 1e-6 * scale_kwh
        stored_values = getattr(stored, field.name)
        values_again = getattr(again, field.name)
        if not np.allclose(stored_values, values_again, rtol=1e-9, atol=tolerance_kwh, equal_nan=True):
            return False
    return True


def _has_same_members(stored: Members, again: Members) -> bool:
    """Compare the summaries from which the public measured year, and what is withheld, are made."""
    keys = ["point_id", "stratum", "has_value"]
    is_same_year = np.allclose(stored.filled_kwh, again.filled_kwh, rtol=1e-9, atol=TOLERANCE_KWH)
    return is_same_year and all(np.array_equal(stored.rows[key], again.rows[key]) for key in keys)


def _summary(profile: Profile) -> list:
    """The columns from which the privacy limits and settlement's marks are read."""
    counts = [profile.customers, profile.fewest_customers, profile.most_customers, profile.empty_values]
    return [*counts, round(profile.largest_share, 6)]


def _differing_profiles(build: Build, profiles: Sequence[Profile]) -> Iterator[Text]:
    """Work the profiles out again from the blocks as they were first stored, not the merged months."""
    members = build.members[["point_id", "stratum"]].tolist()
    sums = whole_tally(build.parameters, build.as_of, members, from_layers=True)
    again = {result.design.group: profile_of(build, result) for result in group_results(sums, build.designs)}
    summaries = members_by_group(sums, build.designs, again)
    stored_summaries = members_behind(profiles)
    for profile in profiles:
        other = again.get(profile.code)
        if (
            not other
            or not _is_same(profile.values, other.values)
            or _summary(profile) != _summary(other)
            or not _has_same_members(stored_summaries[profile], summaries[profile.code])
        ):
            yield msg("The readings give other values for %(group)s.", group=profile.code)
    if hashlib.sha256(build.frame.data).hexdigest() != build.frame.sha256:
        yield msg("The cycle's customers are not those that were taken from the register.")


def _differing_terms(publication: Publication) -> Iterator[Text]:
    seal = Seal.objects.filter(publication=publication).first()
    sealed = seal.terms if seal else {}
    terms = terms_of(publication, publication.entries.all())
    # The trail also vouches for the dates that were stored before there were seals.
    in_trail = AuditEntry.objects.filter(code=events.PUBLISHED.code, data__number=publication.number)
    recorded_days = {sealed.get("in_force_from"), *in_trail.values_list("data__day", flat=True)}
    if recorded_days != {terms["in_force_from"]}:
        yield msg("The day from which it is in force is not the one that was published.")
    if sealed.get("substitutes") != terms["substitutes"]:
        yield msg("Its substitutes are not those that were published.")
    if sealed.get("profiles") != terms["profiles"]:
        yield msg("Its profiles or their privacy limits are not those that were published.")


def _differing_public_forms(publication: Publication) -> Iterator[Text]:
    screen_stored()
    for entry, screened in screen_again(publication).items():
        stored_marks = [entry.public.differing_values, entry.public.shows_anything]
        marks_now = [screened.differing_values, screened.shows_anything]
        if not _is_same(entry.values, screened.values) or stored_marks != marks_now:
            yield msg("The public does not get the published values of %(group)s.", group=entry.profile.code)


def differences(publication: Publication) -> Iterator[Text]:
    """How a publication differs from what its inputs give. It yields nothing if all is well."""
    yield from _differing_terms(publication)
    profiles = [entry.profile for entry in publication.entries.select_related("profile__build")]
    for recorded, current in zip_longest(publication.manifest["builds"], manifest_of(profiles)["builds"]):
        for part in ("inputs", "parameters", "profiles_sha256"):
            if not recorded or not current or recorded[part] != current[part]:
                yield msg("The manifest's %(part)s no longer match what is stored.", part=part)
    by_build: dict[Build, list[Profile]] = defaultdict(list)
    for profile in profiles:
        by_build[profile.build].append(profile)
    for build, its_profiles in by_build.items():
        yield from _differing_profiles(build, its_profiles)
    yield from _differing_public_forms(publication)

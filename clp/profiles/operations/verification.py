"""Working a publication out again from the stored readings."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from clp.profiles.calc.groups import Values, group_results
from clp.profiles.models import Build, Profile, Publication
from clp.profiles.operations.builds import in_parts, merged, tally
from clp.profiles.queries.manifests import manifest_of
from portal.text import Text, msg

# Another processor or numpy may differ in the last digits. A margin is a root of a difference of sums.
TOLERANCE_KWH = 1e-9
SPREADS = ("margin_kwh", "stratum_sd_kwh")


def _is_same(stored: Values, again: Values) -> bool:
    scale_kwh = np.nan_to_num(stored.kwh).max()
    return all(
        np.allclose(
            getattr(stored, field.name),
            getattr(again, field.name),
            rtol=1e-9,
            atol=1e-6 * scale_kwh if field.name in SPREADS else TOLERANCE_KWH,
            equal_nan=True,
        )
        for field in fields(Values)
    )


def _again(build: Build) -> dict[str, Values]:
    """From the blocks as they were first stored, not from the merged months."""
    parts = in_parts(build.members[["point_id", "stratum"]].tolist())
    sums = merged(
        build.hours, (tally(build.hours, build.as_of, p["members"], from_layers=True) for p in parts)
    )
    return {result.design.group: result.values for result in group_results(sums, build.designs)}


def differences(publication: Publication) -> Iterator[Text]:
    """Nothing, if the publication is what its inputs give."""
    profiles = [entry.profile for entry in publication.entries.select_related("profile__build")]
    for recorded, found in zip(publication.manifest["builds"], manifest_of(profiles)["builds"], strict=True):
        for part in ("inputs", "parameters", "profiles_sha256"):
            if recorded[part] != found[part]:
                yield msg("The manifest's %(part)s no longer match what is stored.", part=part)
    by_build: dict[int, list[Profile]] = defaultdict(list)
    for profile in profiles:
        by_build[profile.build_id].append(profile)
    for own in by_build.values():
        again = _again(own[0].build)
        for profile in own:
            if profile.code not in again or not _is_same(profile.values, again[profile.code]):
                yield msg("The readings give other values for %(group)s.", group=profile.code)

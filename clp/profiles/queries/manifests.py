"""What a publication rests on, in a form that anyone can keep and hold it to."""

import hashlib
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

from clp.metering.calc.gaps import LONGEST_FILL_MINUTES, MARGIN_MINUTES
from clp.metering.calc.spans import Channel
from clp.metering.models import Revision, UploadFile
from clp.metering.queries.readings import blocks_in
from clp.profiles.calc.prosumers import channel_of
from clp.profiles.models import Build, Profile, Publication, Published
from clp.register.models import RegisterUpload


def values_digest(profile: Profile) -> str:
    """The SHA-256 of a profile's stored values."""
    return hashlib.sha256(profile.data).hexdigest()


def _inputs(build: Build) -> dict[str, Any]:
    """What a build read. Files are named by hash only, since a file's name may name a customer."""
    margin = timedelta(minutes=MARGIN_MINUTES)
    cycle = build.cycle
    blocks = blocks_in(build.members["point_id"], cycle.start - margin, cycle.end + margin)
    members = build.member_frame()
    exporting = members.loc[members["group"].map(channel_of) == Channel.ACTIVE_EXPORT, "point_id"].tolist()
    blocks |= blocks_in(exporting, cycle.start - margin, cycle.end + margin, Channel.ACTIVE_EXPORT)
    used = Revision.objects.filter(pk__in=blocks.values("revision"), pk__lte=build.as_of)
    used = used.exclude(withdrawal__pk__lte=build.as_of)
    registers = RegisterUpload.objects.filter(version__pk__lte=build.frame.register_version).order_by("pk")
    return {
        "readings_revision": build.as_of,
        "meter_files_sha256": list(
            UploadFile.objects.filter(upload__revision__in=used).values_list("sha256", flat=True)
        ),
        "edits": used.filter(upload=None).count(),
        "register_files_sha256": list(registers.values_list("sha256", flat=True)),
        "frame_sha256": build.frame.sha256,
    }


def manifest_of(profiles: Sequence[Profile]) -> dict[str, Any]:
    """For each build behind these profiles: its parameters, and the hashes of its inputs and results."""
    builds = Build.objects.filter(pk__in={profile.build_id for profile in profiles}).order_by("pk")
    public_parameters = ("first_day", "zone", "holidays", "winter_first_month")
    return {
        "builds": [
            {
                "build": build.pk,
                "cycle": build.cycle.name,
                "built_at": build.created_at,
                "code_version": build.code_version,
                "parameters": {name: build.parameters[name] for name in public_parameters}
                | {"longest_filled_gap_minutes": LONGEST_FILL_MINUTES},
                "inputs": _inputs(build),
                "profiles_sha256": {
                    profile.code: values_digest(profile)
                    for profile in profiles
                    if profile.build_id == build.pk
                },
            }
            for build in builds
        ]
    }


def terms_of(publication: Publication, entries: Iterable[Published]) -> dict[str, Any]:
    """All that a publication decides, as JSON. Two with the same terms are one and the same."""
    return {
        "in_force_from": publication.in_force_from.isoformat(),
        "substitutes": publication.substitutes,
        "profiles": {
            str(entry.profile_id): [entry.least_customers, entry.largest_share_pct, bool(entry.exception)]
            for entry in entries
        },
    }

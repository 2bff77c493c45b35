"""A file that comes again. It is news only if the register now places its readings otherwise."""

from typing import NamedTuple

from django.db.models import Q

from clp.metering.calc.spans import Channel
from clp.metering.models import Block, Revision, Upload
from clp.metering.queries.readings import STANDING
from clp.metering.reader import Options
from portal.bulk import fetch_rows

# Each month that the two uploads fill differently, and whether only the earlier one has it.
MONTHS_THAT_DIFFER = f"""
WITH said AS (
    SELECT point_id, channel, month, revision_id = %(revision)s AS is_new, start_minute, end_minute, data, id
    FROM metering_block AS b
    WHERE revision_id = ANY(%(family)s::bigint[]) AND NOT is_edit AND end_minute > 0
        AND (revision_id = %(revision)s OR {STANDING})
)
SELECT point_id, channel, month, min(start_minute), max(end_minute), NOT bool_or(is_new)
FROM said GROUP BY 1, 2, 3
HAVING string_agg(data, '' ORDER BY id) FILTER (WHERE is_new)
    IS DISTINCT FROM string_agg(data, '' ORDER BY id) FILTER (WHERE NOT is_new)
"""


class ReplacedMonth(NamedTuple):
    """A month that a resent file fills differently. It `is_vacated` if the file now gives it nothing."""

    point_id: int
    channel: Channel
    month: int
    start_minute: int
    end_minute: int
    is_vacated: bool


def earlier_twin(upload: Upload) -> Upload | None:
    """The latest upload of the same files, read the same way, that still stands."""
    same = Upload.objects.filter(digest=upload.digest, secondary=upload.secondary, revision__isnull=False)
    standing = same.filter(Q(name=upload.name) | Q(names_its_meters=True), revision__withdrawal=None)
    options = Options(**upload.options)
    latest_first = standing.order_by("-revision__pk")
    return next((each for each in latest_first if Options(**each.options).reads_like(options)), None)


def would_give_the_same(twin: Upload, register_version: int) -> bool:
    """Whether it is certain, without reading the files again, that they give what their twin gave."""
    return not twin.skipped and twin.register_version in (None, register_version)


def place_of(twin: Upload) -> int:
    """The revision at whose place the twin's blocks lie: its own, or that of an upload which it replaced."""
    blocks = Block.objects.filter(revision=twin.revision, is_edit=False)
    return blocks.values_list("replaces", flat=True)[:1][0] or twin.revision.pk


def replaced_months(revision: Revision, place: int) -> list[ReplacedMonth]:
    """Where a revision's blocks differ from those that lay at their place before it."""
    family = {place, *Block.objects.filter(replaces=place).values_list("revision", flat=True).distinct()}
    params = {"revision": revision.pk, "family": list(family), "as_of": revision.pk - 1}
    return [
        ReplacedMonth(row[0], Channel(row[1]), *row[2:]) for row in fetch_rows(MONTHS_THAT_DIFFER, params)
    ]

"""When a revision takes readings away, what staff multiplied them to goes as well."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from clp.metering.calc.layers import Period, differing_periods, month_start
from clp.metering.calc.multiplications import Layer, multiplied_values
from clp.metering.calc.packing import unpack
from clp.metering.calc.spans import Channel, Span, minute_of
from clp.metering.models import Block, Revision
from clp.metering.operations import store
from clp.metering.queries.readings import alike_periods, spans_of


def _layers(blocks: Sequence[Block]) -> Iterator[tuple[Layer, bool]]:
    """A month's blocks, in order, as layers. Each comes with whether it restates a multiplication."""
    grouped: dict[tuple[int, int], list[Block]] = defaultdict(list)
    for block in blocks:
        grouped[block.revision_id, block.replaces_id or block.revision_id].append(block)
    for (revision_id, place), layer_blocks in grouped.items():
        revision = layer_blocks[0].revision
        withdrawal = getattr(revision, "withdrawal", None)
        spans = unpack(b"".join(block.data for block in layer_blocks))
        layer = Layer(
            revision_id, place, withdrawal.pk if withdrawal else None, layer_blocks[0].is_edit, spans
        )
        is_restatement = layer.is_edit and place != revision_id
        if revision.factor is not None and revision.start and revision.end and not is_restatement:
            layer = replace(
                layer, factor=revision.factor, period=(minute_of(revision.start), minute_of(revision.end))
            )
        yield layer, is_restatement


def restate_multiplications(revision: Revision, point_ids: Collection[int]) -> None:
    """Replace the blocks of each multiplication at these points that now comes to something else."""
    edits = Revision.objects.filter(factor__isnull=False).values_list("pk", "point")
    edit_ids = [pk for pk, point_id in edits if point_id in point_ids]
    months = Block.objects.filter(revision__in=edit_ids).values_list("point", "month").distinct()
    for point_id, month in months:
        blocks = Block.objects.filter(point=point_id, channel=Channel.ACTIVE_IMPORT, month=month)
        in_order = list(blocks.select_related("revision__withdrawal").order_by("pk"))
        layers = list(_layers(in_order))
        in_use: dict[int, list[Span]] = {
            layer.place: layer.spans for layer, _ in layers if layer.stands(revision.pk)
        }
        first_said = [layer for layer, is_restatement in layers if not is_restatement]
        for edit_id, spans in multiplied_values(first_said, revision.pk).items():
            if differing_periods(in_use.get(edit_id, []), spans):
                rows = store.packed([(point_id, Channel.ACTIVE_IMPORT, spans)])
                rows = rows or [store.empty_block(point_id, Channel.ACTIVE_IMPORT, month)]
                store.add_packed(revision, rows, replaces=edit_id, is_edit=True)


def extents_of(revision: Revision) -> dict[int, Period]:
    """By point, the time within which a revision's blocks can decide the active import."""
    blocks = Block.objects.filter(revision=revision, channel=Channel.ACTIVE_IMPORT)
    extents: dict[int, Period] = {}
    for point_id, month, start, end, replaced_id in blocks.values_list(
        "point", "month", "start_minute", "end_minute", "replaces"
    ):
        if replaced_id:
            start = month_start(month)
            end = month_start(month + 1)
        known_start, known_end = extents.get(point_id, (start, end))
        extents[point_id] = min(start, known_start), max(end, known_end)
    return extents


def changes_made_by(revision: Revision, extents: Mapping[int, Period]) -> dict[int, list[Period]]:
    """By point, where the readings differ from those of the revision before, held or not."""
    # An hour that starts before a quarter's change can be uncovered by it.
    widened = {point_id: (start - 45, end) for point_id, (start, end) in extents.items()}
    changed: dict[int, list[Period]] = {}
    for point_ids, period in alike_periods(widened):
        after = {
            pk: spans for pk, spans in spans_of(point_ids, *period, revision.pk, with_holds=False) if spans
        }
        # Where nothing is left, as after the withdrawal of a daily file, there is nothing to compare.
        changed |= {pk: [extents[pk]] for pk in point_ids if pk not in after}
        for point_id, before in spans_of(list(after), *period, revision.pk - 1, with_holds=False):
            if periods := differing_periods(before, after[point_id]):
                changed[point_id] = periods
    return changed

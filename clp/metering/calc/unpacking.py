"""Many meters' blocks unpacked as arrays. `packing.unpack` gives the same readings for one meter."""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.days import Stack
from clp.metering.calc.packing import HEADER, decompress, micro_kwh_of, require_known_format

# A span's header in two parts: all that says what shape it has, and the size of its payload.
SHAPE_AND_SIZE = struct.Struct(f"<{HEADER.size - 4}sI")


class SpanShape(NamedTuple):
    """What spans must share to be unpacked together."""

    start_minute: int
    minutes: int
    length: int
    power: int
    width: int
    has_marks: bool

    @property
    def end_minute(self) -> int:
        return self.start_minute + self.minutes * self.length


class AlikeSpans(NamedTuple):
    """Packed spans of one shape. `owners` and `payloads` have an entry for each."""

    shape: SpanShape
    owners: NDArray[np.int64]
    payloads: list[bytes]

    def stack(self, start_minute: int, end_minute: int) -> Stack | None:
        """The intervals that start in a period, if any do. Quality marks are left out."""
        shape = self.shape
        first = max(0, -((shape.start_minute - start_minute) // shape.minutes))
        end = min(shape.length, -((shape.start_minute - end_minute) // shape.minutes))
        if first >= end:
            return None
        stored = np.frombuffer(decompress(self.payloads), np.uint8)
        # [byte plane, span, interval]
        planes = stored.reshape(len(self.owners), -1, shape.length).transpose(1, 0, 2)
        micro_kwh = micro_kwh_of(planes[: shape.width, :, first:end], shape.power)
        return Stack(self.owners, shape.start_minute + first * shape.minutes, shape.minutes, micro_kwh)


def by_shape(blocks: Iterable[tuple[int, bytes]]) -> list[AlikeSpans]:
    """The spans in pairs of an owner and a block's data, sorted by shape and still packed."""
    owners: dict[bytes, list[int]] = defaultdict(list)
    payloads: dict[bytes, list[bytes]] = defaultdict(list)
    for owner, data in blocks:
        offset = 0
        while offset < len(data):
            shape_bytes, size = SHAPE_AND_SIZE.unpack_from(data, offset)
            offset += HEADER.size + size
            owners[shape_bytes].append(owner)
            payloads[shape_bytes].append(data[offset - size : offset])
    return [AlikeSpans(_shape(key), np.array(owners[key]), payloads[key]) for key in owners]


def _shape(shape_bytes: bytes) -> SpanShape:
    version, *shape, _size = HEADER.unpack(shape_bytes.ljust(HEADER.size, b"\0"))
    require_known_format(version)
    return SpanShape(*shape)


def with_overlaps(groups: list[AlikeSpans]) -> NDArray[np.int64]:
    """The owners of which one span lies over another, so that the order of their layers matters."""
    if not groups:
        return np.zeros(0, np.int64)
    counts = [len(group.owners) for group in groups]
    owners = np.concatenate([group.owners for group in groups])
    starts = np.repeat([group.shape.start_minute for group in groups], counts)
    ends = np.repeat([group.shape.end_minute for group in groups], counts)
    order = np.argsort(owners << 32 | starts)
    earlier = order[:-1]
    later = order[1:]
    is_overlap = (owners[earlier] == owners[later]) & (ends[earlier] > starts[later])
    return np.unique(owners[later[is_overlap]])


def stacks_in(groups: Iterable[AlikeSpans], start_minute: int, end_minute: int) -> Iterator[Stack]:
    """The intervals of the groups that start in a period."""
    return (stack for group in groups if (stack := group.stack(start_minute, end_minute)))

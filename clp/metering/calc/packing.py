"""Spans as bytes: integers in the coarsest unit that keeps them exact, byte-shuffled, then zstd.

docs/architecture.md, "Readings", describes the format.
"""

import struct
import threading
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import zstandard
from numpy.typing import NDArray

from clp.metering.calc.spans import MISSING, Span

FORMAT = 1
JOINED_GAP_MINUTES = 1440
# format, start minute, minutes, count, power of ten, bytes a value, has quality marks, payload bytes
HEADER = struct.Struct("<BiBIBB?I")
# The unit of a span's values is 10 to this power of micro-kWh at most, which is a Wh.
LARGEST_POWER = 3


class _Codecs(threading.local):
    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1)
        self.decompressor = zstandard.ZstdDecompressor()


_codecs = _Codecs()


def _pack(span: Span) -> bytes:
    known = np.maximum(span.micro_kwh, 0)
    for power in range(LARGEST_POWER, -1, -1):
        units = known // 10**power
        if not power or (units * 10**power).tobytes() == known.tobytes():
            break
    # Shifted by one, which leaves zero for a gap.
    units += span.micro_kwh != MISSING
    width = max(1, (int(units.max()).bit_length() + 7) // 8)
    planes = b"".join([(units >> 8 * plane).astype(np.uint8).data for plane in range(width)])
    marks = b""
    if span.quality is not None and span.quality.any():
        marks = span.quality.tobytes()
    payload = _codecs.compressor.compress(planes + marks)
    header = (FORMAT, span.start_minute, span.minutes, len(units), power, width, bool(marks), len(payload))
    return HEADER.pack(*header) + payload


def pack(spans: Iterable[Span]) -> bytes:
    """The data of a block that holds these spans."""
    return b"".join(map(_pack, spans))


def _in_coarsest_units(micro_kwh: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The values of [span, interval] as they are stored, and each span's power of ten."""
    known = np.maximum(micro_kwh, 0)
    powers = np.full(len(known), LARGEST_POWER)
    units = known // 10**LARGEST_POWER
    # Most meters count whole Wh, and only the others are tried in finer units.
    inexact = np.flatnonzero((units * 10**LARGEST_POWER != known).any(axis=1))
    for power in range(LARGEST_POWER - 1, -1, -1):
        powers[inexact] = power
        units[inexact] = known[inexact] // 10**power
        inexact = inexact[(units[inexact] * 10**power != known[inexact]).any(axis=1)]
    units += micro_kwh != MISSING
    return units, powers


def pack_rows(start_minute: int, minutes: int, micro_kwh: NDArray[np.int64]) -> list[bytes]:
    """What `pack` gives for each row of [span, interval], with the arithmetic done for all at once."""
    units, powers = _in_coarsest_units(micro_kwh)
    span_count, length = units.shape
    widths = 1 + (units.max(axis=1)[:, None] >> np.arange(8, 64, 8) > 0).sum(axis=1)

    # [span, byte plane, interval], of which a span keeps as many planes as it is wide.
    planes = units.astype("<i8", copy=False).view(np.uint8).reshape(-1, length, 8)[:, :, : widths.max()]
    planes = np.ascontiguousarray(planes.transpose(0, 2, 1))
    offsets_and_sizes = np.column_stack([np.arange(span_count) * planes[0].size, widths * length])
    segments = zstandard.BufferWithSegments(planes.tobytes(), offsets_and_sizes.astype(np.uint64).tobytes())
    # One call for all spans, during which other threads can run.
    compressed = _codecs.compressor.multi_compress_to_buffer(segments)
    payloads = [compressed[row].tobytes() for row in range(span_count)]
    return [
        HEADER.pack(FORMAT, start_minute, minutes, length, power, width, False, len(payload)) + payload
        for power, width, payload in zip(powers.tolist(), widths.tolist(), payloads, strict=True)
    ]


def require_known_format(version: int) -> None:
    if version != FORMAT:
        raise ValueError(f"Readings are stored in format {version}, which this release does not know.")


def decompress(payloads: Iterable[bytes]) -> bytes:
    """The planes and marks of some spans, one span after another."""
    return b"".join(map(_codecs.decompressor.decompress, payloads))


def micro_kwh_of(planes: NDArray[np.uint8], power: int) -> NDArray[np.int64]:
    """Stored values as micro-kWh. The first axis of `planes` is the byte, from the lowest up."""
    units = planes[-1].astype(np.int32 if len(planes) < 4 else np.int64)
    for plane in planes[-2::-1]:
        units <<= 8
        units |= plane
    is_gap = units == 0
    units -= 1
    micro_kwh = np.multiply(units, 10**power, dtype=np.int64)
    micro_kwh[is_gap] = MISSING
    return micro_kwh


class _PackedSpan(NamedTuple):
    start_minute: int
    minutes: int
    length: int
    power: int
    width: int
    has_marks: bool
    payload: bytes

    def follows(self, last: "_PackedSpan") -> bool:
        gap_minutes = self.start_minute - last.start_minute - last.length * last.minutes
        is_alike = self.minutes == last.minutes and self.power == last.power
        return is_alike and 0 <= gap_minutes <= JOINED_GAP_MINUTES and not gap_minutes % self.minutes


def _packed_spans(data: bytes) -> Iterator[_PackedSpan]:
    offset = 0
    while offset < len(data):
        version, *header, size = HEADER.unpack_from(data, offset)
        require_known_format(version)
        offset += HEADER.size + size
        yield _PackedSpan._make((*header, data[offset - size : offset]))


def _decode(run: list[_PackedSpan]) -> Span:
    """Spans that follow one another, as one. A year's months take half the time when done together."""
    first = run[0]
    length = (run[-1].start_minute - first.start_minute) // first.minutes + run[-1].length
    planes = np.zeros((max(span.width for span in run), length), np.uint8)
    marks = np.zeros(length, np.uint8)
    for span in run:
        offset = (span.start_minute - first.start_minute) // first.minutes
        stored = np.frombuffer(_codecs.decompressor.decompress(span.payload), np.uint8)
        stored = stored.reshape(-1, span.length)
        planes[: span.width, offset : offset + span.length] = stored[: span.width]
        if span.has_marks:
            marks[offset : offset + span.length] = stored[-1]
    quality = marks if any(span.has_marks for span in run) else None
    return Span(first.start_minute, first.minutes, micro_kwh_of(planes, first.power), quality)


def unpack(data: bytes) -> list[Span]:
    """A block's spans, in the order in which they were packed. Those that follow closely come out as one."""
    runs: list[list[_PackedSpan]] = []
    for span in _packed_spans(data):
        if runs and span.follows(runs[-1][-1]):
            runs[-1].append(span)
        else:
            runs.append([span])
    return [_decode(run) for run in runs]

"""Spans as bytes: integers in the coarsest unit that keeps them exact, byte-shuffled, then zstd."""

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


class _Codecs(threading.local):
    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_codecs = _Codecs()


def _pack(span: Span) -> bytes:
    known = np.maximum(span.micro_kwh, 0)
    for power in (3, 2, 1, 0):
        units = known // 10**power
        if not power or (units * 10**power).tobytes() == known.tobytes():
            break
    # Shifted by one, which leaves zero for a gap.
    units += span.micro_kwh != MISSING
    width = max(1, (int(units.max()).bit_length() + 7) // 8)
    planes = b"".join(
        [(units >> 8 * plane if plane else units).astype(np.uint8).data for plane in range(width)]
    )
    marks = span.quality.tobytes() if span.quality is not None and span.quality.any() else b""
    payload = _codecs.compress(planes + marks)
    header = (FORMAT, span.start_minute, span.minutes, len(units), power, width, bool(marks), len(payload))
    return HEADER.pack(*header) + payload


def pack(spans: Iterable[Span]) -> bytes:
    return b"".join(map(_pack, spans))


def pack_rows(start_minute: int, minutes: int, micro_kwh: NDArray[np.int64]) -> list[bytes]:
    """What `pack` gives for each row of [span, interval], with the arithmetic done for all at once."""
    known = np.maximum(micro_kwh, 0)
    powers = np.full(len(known), 3)
    units = known // 1000
    # Most meters count whole Wh, and only the others are tried in finer units.
    inexact = np.flatnonzero((units * 1000 != known).any(axis=1))
    for power in (2, 1, 0):
        powers[inexact] = power
        units[inexact] = known[inexact] // 10**power
        inexact = inexact[(units[inexact] * 10**power != known[inexact]).any(axis=1)]
    units += micro_kwh != MISSING
    widths = 1 + (units.max(axis=1)[:, None] >> np.arange(8, 64, 8) > 0).sum(axis=1)

    length = units.shape[1]
    # [span, byte plane, interval], of which a span keeps as many planes as it is wide.
    planes = units.astype("<i8", copy=False).view(np.uint8).reshape(-1, length, 8)[:, :, : widths.max()]
    plane_bytes = np.ascontiguousarray(planes.transpose(0, 2, 1)).reshape(-1).data
    row_bytes = len(plane_bytes) // len(units)
    compress = _codecs.compress
    packed = []
    for row, (power, width) in enumerate(zip(powers.tolist(), widths.tolist(), strict=True)):
        payload = compress(plane_bytes[row * row_bytes : row * row_bytes + width * length])
        packed.append(
            HEADER.pack(FORMAT, start_minute, minutes, length, power, width, False, len(payload)) + payload
        )
    return packed


class _Piece(NamedTuple):
    start_minute: int
    minutes: int
    length: int
    power: int
    width: int
    has_marks: bool
    payload: bytes

    def follows(self, last: "_Piece") -> bool:
        gap_minutes = self.start_minute - last.start_minute - last.length * last.minutes
        is_alike = self.minutes == last.minutes and self.power == last.power
        return is_alike and 0 <= gap_minutes <= JOINED_GAP_MINUTES and not gap_minutes % self.minutes


def _pieces(data: bytes) -> Iterator[_Piece]:
    offset = 0
    while offset < len(data):
        version, *header, size = HEADER.unpack_from(data, offset)
        if version != FORMAT:
            raise ValueError(f"Readings are stored in format {version}, which this release does not know.")
        offset += HEADER.size + size
        yield _Piece._make((*header, data[offset - size : offset]))


def _decode(pieces: list[_Piece]) -> Span:
    """A year's months go through the arithmetic together, which halves its time."""
    first, last, width = pieces[0], pieces[-1], max(piece.width for piece in pieces)
    planes = np.zeros(
        (width, (last.start_minute - first.start_minute) // first.minutes + last.length), np.uint8
    )
    marks = np.zeros_like(planes[0]) if any(piece.has_marks for piece in pieces) else None
    for piece in pieces:
        at = (piece.start_minute - first.start_minute) // first.minutes
        stored = np.frombuffer(_codecs.decompress(piece.payload), np.uint8).reshape(-1, piece.length)
        planes[: piece.width, at : at + piece.length] = stored[: piece.width]
        if marks is not None and piece.has_marks:
            marks[at : at + piece.length] = stored[-1]
    units = planes[-1].astype(np.int32 if width < 4 else np.int64)
    for plane in planes[-2::-1]:
        units <<= 8
        units |= plane
    is_gap = units == 0
    units -= 1
    micro_kwh = np.multiply(units, 10**first.power, dtype=np.int64)
    micro_kwh[is_gap] = MISSING
    return Span(first.start_minute, first.minutes, micro_kwh, marks)


def unpack(data: bytes) -> list[Span]:
    """In the order in which they were packed; those that follow each other closely come out as one."""
    runs: list[list[_Piece]] = []
    for piece in _pieces(data):
        if runs and piece.follows(runs[-1][-1]):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    return [_decode(run) for run in runs]

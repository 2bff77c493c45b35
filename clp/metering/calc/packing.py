"""Spans as bytes: integers in the coarsest unit that keeps them exact, byte-shuffled, then zstd."""

import struct
import threading
from collections.abc import Iterable

import numpy as np
import zstandard

from clp.metering.calc.spans import MISSING, Span

FORMAT = 1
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
        if not power or np.array_equal(units * 10**power, known):
            break
    # Shifted by one, which leaves zero for a gap.
    units += span.micro_kwh != MISSING
    width = max(1, (int(units.max()).bit_length() + 7) // 8)
    planes = units.astype("<i8", copy=False).view(np.uint8).reshape(-1, 8).T[:width].tobytes()
    marks = span.quality.tobytes() if span.quality is not None and span.quality.any() else b""
    payload = _codecs.compress(planes + marks)
    header = (FORMAT, span.start_minute, span.minutes, len(units), power, width, bool(marks), len(payload))
    return HEADER.pack(*header) + payload


def pack(spans: Iterable[Span]) -> bytes:
    return b"".join(map(_pack, spans))


def unpack(data: bytes) -> list[Span]:
    spans, offset = [], 0
    while offset < len(data):
        version, start_minute, minutes, count, power, width, has_marks, size = HEADER.unpack_from(
            data, offset
        )
        if version != FORMAT:
            raise ValueError(f"Readings are stored in format {version}, which this release does not know.")
        offset += HEADER.size + size
        planes = np.frombuffer(_codecs.decompress(data[offset - size : offset]), np.uint8).reshape(-1, count)
        units = planes[width - 1].astype(np.int64)
        for plane in range(width - 2, -1, -1):
            units <<= 8
            units += planes[plane]
        units -= 1
        units *= 10**power
        np.maximum(units, MISSING, out=units)
        spans.append(Span(start_minute, minutes, units, planes[width] if has_marks else None))
    return spans

"""The short cuts that large files take give what the plain ways give."""

import csv
import io
import random
from datetime import date

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clp.metering.reader.spool import Spool
from portal.errors import InputError
from portal.tables import aligned, codebook, decoding
from tests.reader.support import AUTUMN, begins, read, truth


@pytest.fixture(autouse=True, scope="module")
def _small_is_large():
    with pytest.MonkeyPatch.context() as patch:
        for name, size in {
            "aligned.LEAST_BYTES": 1,
            "aligned.PART_BYTES": 70,
            "codebook.LEAST_CELLS": 1,
            "delimited.SAMPLE_CELLS": 30,
            "delimited.PIECE_BYTES": 9000,
            "decoding.FIRST_BYTES": 9000,
        }.items():
            patch.setattr(f"portal.tables.{name}", size)
        yield


def split(text, count=3):
    columns = aligned.aligned_columns(text.encode(), ";", count)
    return columns and [list(row) for row in zip(*(c.to_pylist() for c in columns), strict=True)]


ALIGNED = "".join(f"Më{i:03};2025-01-01 10:00;{i / 8}\n" for i in range(100))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_aligned_rows_are_split_as_python_splits_them(newline):
    text = (ALIGNED + "Më999;2025-01-01 10:00;\nMë999;2025-01-01 10:00;1234,678\n").replace("\n", newline)
    assert split(text) == list(csv.reader(io.StringIO(text, newline=""), delimiter=";"))


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(-90, -2), st.integers(0, 2), st.text(";\n\r\0 1ë", max_size=3)), max_size=3
    )
)
def test_spoilt_rows_are_split_rightly_or_left_to_the_parser(changes):
    text = ALIGNED
    for at, removed, added in changes:
        text = text[:at] + added + text[at:][removed:]
    assert split(text) in (None, list(csv.reader(io.StringIO(text, newline=""), delimiter=";")))


@pytest.mark.parametrize("all_hashes_equal", [False, True])
def test_a_codebook_numbers_texts_by_their_first_appearance(monkeypatch, all_hashes_equal):
    if all_hashes_equal:
        monkeypatch.setattr(codebook, "_hashes", lambda words: np.zeros(len(words[0]), np.uint64))
    chance, book, expected = random.Random(1), codebook.Codebook(), {}
    stamps = [f"2025-01-{day:02} {hour:02}:00:00" for day in range(1, 20) for hour in range(24)]
    for texts in (
        ["Total", "", *stamps[:300]],
        [stamp for stamp in stamps if chance.random() > 0.05],
        chance.sample(stamps, 400),
        [stamp[:13] for stamp in stamps],
        stamps[::-1] * 2,
    ):
        codes = book.codes(pa.array(["cut off", *texts])[1:])
        assert codes.tolist() == [expected.setdefault(text, len(expected)) for text in texts]
    assert book.texts.to_pylist() == list(expected)


def test_the_spool_gives_each_series_back_in_the_files_order():
    series = [np.repeat([0, 1], 2000), np.repeat([1, 2], 2000), np.tile([2, 0], 2000), np.repeat([0], 4000)]
    codes = [np.arange(4000) + first for first in (0, 65_000, 0, 0)]
    rows = [np.arange(4000), np.arange(4000) * 2 + 4000, np.arange(4000) + 12_000, np.arange(4000) + 16_000]
    spool = Spool()
    for own, own_codes, own_rows in zip(series, codes, rows, strict=True):
        spool.add(
            own.astype(np.int32), (own_codes.astype(np.int32), own_rows.astype(np.uint32), own_rows / 7)
        )
    spool.finish(3)
    for number in range(3):
        where = np.concatenate(series) == number
        expected = np.concatenate(codes)[where], np.concatenate(rows)[where], np.concatenate(rows)[where] / 7
        np.testing.assert_array_equal(spool.get(number), expected)
    spool.close()


def lines_of(rows):
    return ["meter,start,kWh", *(f"{r[0]},{begins(r):%F %R},{r[3]}" for r in rows)]


@pytest.mark.parametrize("by_time", [False, True])
def test_many_meters_with_gaps_and_a_total_are_read_whole(by_time):
    chance = random.Random(2)
    rows = [r for n in range(12) for r in truth(AUTUMN, meter=f"M{n:02}", seed=n)]
    rows = [r for r in rows if begins(r).hour == 2 or chance.random() > 0.03]
    lines = lines_of(sorted(rows, key=lambda r: r[1]) if by_time else rows)
    assert read([*lines[:2000], "M05,Total,99.5", *lines[2000:]]).rows() == rows


def test_a_bad_stamp_far_into_an_aligned_file_is_named_with_its_row():
    lines = lines_of([r for n in range(12) for r in truth(date(2025, 6, 13), meter=f"M{n:02}")])
    lines[2499] = "M08,2025-06-31 10:00,0.5"
    with pytest.raises(InputError) as refusal:
        read(lines)
    assert ["row 2500: “2025-06-31 10:00”" in str(problem) for problem in refusal.value.problems] == [True]


@pytest.mark.parametrize("place", range(9))
def test_bytes_are_found_across_the_parts_in_which_a_piece_is_searched(monkeypatch, place):
    monkeypatch.setattr(decoding, "CACHED_BYTES", 4)
    piece = b"x" * place + b' "' + b"x" * (8 - place)
    assert decoding.has_pair(piece, b' "')
    assert not decoding.has_pair(piece, b'" ')
    assert decoding.count_byte(piece, b"x") == 8

import gzip
import io
import zipfile
from contextlib import suppress

import pytest
import xlsxwriter

from portal.errors import InputError
from portal.tables import limits
from portal.tables.read import Column, read_table
from portal.tables.write import Sheet, export

COLUMNS = [Column("meter"), Column("kwh", "number")]
TABLE = b"meter,kwh\n" + b"".join(b"m%d,1.5\n" % i for i in range(200))


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", ".").replace("META.INF.", "META-INF/"), data)
    return out.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
    )
    table = f'<table:table table:name="a">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        mimetype="application/vnd.oasis.opendocument.spreadsheet",
        content_xml=f"<office:document-content {spaces}>{body}</office:document-content>",
        META_INF_manifest_xml="<manifest/>",
    )


def text_cell(text, repeat=1):
    said = f'table:number-columns-repeated="{repeat}" office:value-type="string"'
    return f"<table:table-cell {said}><text:p>{text}</text:p></table:table-cell>"


def row(cells, repeat=1):
    return f'<table:table-row table:number-rows-repeated="{repeat}">{cells}</table:table-row>'


def refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read_table(data, "t", COLUMNS)


def test_ods_with_the_empty_rows_that_libreoffice_writes():
    number = '<table:table-cell office:value-type="float" office:value="1.234"/>'
    empty = row('<table:table-cell table:number-columns-repeated="1024"/>', 1_048_000)
    data = ods(row(text_cell("meter") + text_cell("kwh")) + row(text_cell("007") + number) + empty)
    assert list(read_table(data, "t", COLUMNS).records()) == [(2, {"meter": "007", "kwh": 1.234})]


def test_a_small_workbook_cannot_claim_a_huge_sheet():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "meter")
        sheet.write(1_000_000, 16_000, 1)
    refused(out.getvalue(), "cells")
    refused(ods(row(text_cell("x", 16_000), 1_000_000)), "cells")
    refused(
        ods(row(text_cell("x", 16_000)) + row("<table:table-cell/>", 1_000_000) + row(text_cell("x"))),
        "cells",
    )


@pytest.mark.parametrize(
    ("limit", "value", "data", "cause"),
    [
        ("UPLOAD_BYTES", 100, TABLE, "limit of"),
        ("TABLE_BYTES", 1000, gzip.compress(TABLE), "limit of"),
        ("TABLE_ROWS", 10, TABLE, "more than 10 rows"),
        ("PACKING_RATIO_FROM_BYTES", 1000, gzip.compress(b"0\n" * 500_000), "times its size"),
        ("PACKING_RATIO_FROM_BYTES", 1000, zipped(a=b"0\n" * 500_000), "times its size"),
        ("MEMBERS", 1, zipped(a=TABLE, b=TABLE), "more than 1 files"),
        ("NESTING", 1, gzip.compress(zipped(a=TABLE)), "too many times"),
        ("COLUMNS", 5, b"a,b,c,d,e,f\n", "more than 5 columns"),
        ("LINE_BYTES", 100, b"x" * 200, "line of more"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(monkeypatch, limit, value, data, cause):
    monkeypatch.setattr(limits, limit, value)
    refused(data, cause)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"%PDF-1.7", "PDF"),
        (gzip.compress(TABLE)[:-20], "damaged"),
        (zipped(a=TABLE)[:-30], "damaged"),
        (zipped(a=TABLE, b=TABLE), "several files"),
        (bytes(range(256)), "neither text"),
        (b"meter,kwh\nP\xeb,1\n" + "Pejë,1\nPeć,2\n".encode(), "one encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table(data, cause):
    refused(data, cause)


def test_a_workbook_that_claims_billions_of_strings_cannot_end_the_process():
    source = zipfile.ZipFile(io.BytesIO(export("xlsx", [Sheet("a", ["meter", "kwh"], [["m", 1]])])))
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            archive.writestr(
                name, source.read(name).replace(b'uniqueCount="3"', b'uniqueCount="99999999999"')
            )
    with suppress(InputError):
        assert read_table(out.getvalue(), "t", COLUMNS).frame.kwh.tolist() == [1]

"""Sorts, filters, searches and downloads any list of the site, as the user who has it open."""

import csv
import io
from collections import Counter
from itertools import groupby
from urllib.parse import urlsplit

import lxml.html
import pandas as pd
from django.http import QueryDict
from python_calamine import CalamineWorkbook

from portal.lists import columns, filters

DEPEND_ON_THE_ADDRESS = {"filters", "table", "row_count", "query"}
ROWS_COMPARED = 60
CHOICES_TRIED = 4
LEAST_LISTS = 28


def _reopened(record_list, **parameters):
    """The list with more parameters. What it has read and kept does not depend on them, and is shared."""
    query = record_list.query.copy()
    for name, value in parameters.items():
        query[name] = value
    again = type(record_list)(record_list.user, query, **record_list.scope)
    vars(again).update(
        {name: kept for name, kept in vars(record_list).items() if name not in DEPEND_ON_THE_ADDRESS}
    )
    return again


def _ids(record_list):
    if isinstance(record_list.matching, pd.DataFrame):
        return record_list.matching.index.tolist()
    return list(record_list.matching.values_list("pk", flat=True))


def _first_rows(record_list):
    return record_list.rows_of(record_list.matching[:ROWS_COMPARED])


def _is_in_order(values, column, is_descending):
    """Missing values come last. Text is left to the database's alphabet, but equal texts stand together."""
    known = [value for value in values if value not in (None, "")]
    if isinstance(column, columns.NumberColumn | columns.DayColumn):
        return known == values[: len(known)] and known == sorted(known, reverse=is_descending)
    if isinstance(column, columns.ChoiceColumn):
        order = column.codes_in_order()
        places = [order.index(code) for code in known if code in order]
        return places == sorted(places, reverse=is_descending)
    runs = [text for text, _equal in groupby(str(value).casefold() for value in known)]
    return len(runs) == len(set(runs))


def _faults_of_sorting(record_list):
    all_ids = Counter(_ids(record_list))
    for column in record_list.table.sortable_columns:
        for sign in ("", "-"):
            ordered = _reopened(record_list, sort=sign + column.name)
            if Counter(_ids(ordered)) != all_ids:
                yield f"sorting by {sign}{column.name} changes the rows"
            values = [column.accessor.resolve(row, quiet=True) for row in _first_rows(ordered)]
            if not column.column.sort_by and not _is_in_order(
                values, column.column, is_descending=bool(sign)
            ):
                yield f"is not in the order of {sign}{column.name}: {values[:10]}"


def _faults_of_filtering(record_list):
    # Filtering may show what the list leaves out at first, such as hidden scenarios.
    whole = _reopened(record_list, all="")
    all_ids = set(_ids(whole))
    for name, declared in record_list.filters.filters.items():
        if isinstance(declared, filters.ChoiceFilter):
            codes = [code for code, _label in declared.extra["choices"]]
            parts = [_ids(_reopened(whole, **{name: str(code)})) for code in codes[:CHOICES_TRIED]]
            listed = [row_id for part in parts for row_id in part]
            if not set(listed) <= all_ids:
                yield f"the filter {name} adds rows"
            if not declared.method and len(listed) != len(set(listed)):
                yield f"a row has two values of {name}"
        elif isinstance(declared, filters.SearchFilter):
            if _ids(_reopened(whole, **{name: "zqx%_\\'"})):
                yield "a search for nonsense finds rows"
        elif isinstance(declared, filters.SinceFilter | filters.UntilFilter):
            counts = [len(_ids(_reopened(whole, **{name: day}))) for day in ("0001-01-01", "9999-12-31")]
            if sorted(counts) != [0, len(all_ids)]:
                yield f"the filter {name} does not divide the rows: {counts}"


def _faults_of_files(client, url, response):
    record_list = response.context["list"].record_list
    query = QueryDict(urlsplit(url).query).dict()
    text = client.get(urlsplit(url).path, query | {"format": "csv"}).content.decode("utf-8-sig")
    headings, *rows = csv.reader(io.StringIO(text))
    if len(rows) != response.context["page"].paginator.count:
        yield f"its file has {len(rows)} rows, and its pages {response.context['page'].paginator.count}"
    if "<a " in text or "<span" in text:
        yield "its file holds HTML"

    # The first column says what a row is. Where the page shows it as the file does, the two must agree.
    first = next(iter(record_list.table.columns))
    cells = lxml.html.fromstring(response.text).xpath("//*[@class='list']//td[starts-with(@id, 'row-')]")
    if (
        not isinstance(first.column, columns.DayColumn)
        and first.name in headings
        and record_list.name != "build-meters"
    ):
        for cell, row in zip(cells, rows, strict=False):
            written = row[headings.index(first.name)]
            if " ".join(written.split()) not in " ".join(cell.text_content().split()):
                yield f"its file has “{written}” where its page has “{cell.text_content().strip()}”"

    if len(rows) <= ROWS_COMPARED:
        workbook = client.get(urlsplit(url).path, query | {"format": "xlsx"}).content
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(workbook)).get_sheet_by_index(0)
        if len(sheet.to_python()) != 1 + len(rows):
            yield "its workbook and its CSV file differ"


def faults_of_lists(pages):
    """`pages` are a client and the address of a list. Files are checked for every role."""
    seen = set()
    for client, url in pages:
        response = client.get(url)
        record_list = response.context["list"].record_list
        faults = []
        # Roles with other columns have, in effect, another list.
        variant = (record_list.name, *record_list.left_out())
        if variant not in seen:
            seen.add(variant)
            faults += [*_faults_of_sorting(record_list), *_faults_of_filtering(record_list)]
        if record_list.has_files:
            faults += _faults_of_files(client, url, response)
        role = getattr(record_list.user, "role", "visitor")
        yield from (f"{role} {url}: {fault}" for fault in faults)

    if len(seen) < LEAST_LISTS:
        yield f"Only {len(seen)} lists were found."

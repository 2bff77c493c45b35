"""The general reader of meter files. docs/file-formats.md describes what it takes.

    with read_files([(path, "export.zip")], Options(file_zone="UTC")) as readings:
        for meter in readings.meters(): ...

Every refusal comes before the `with` block starts: a `Question` where an option would settle it, `BadRows`
where rows are unreadable, and a plain InputError otherwise. `scan_files` gives the meters sooner, and may
refuse after them.

Each sheet or text file is a part. `layout` says from its first rows what the columns hold, `scan` spools its
cells by series, and `timetable` places its distinct stamps. Then `assemble` takes one meter at a time.
"""

from clp.metering.reader.options import UNITS, BadRows, Options, Question
from clp.metering.reader.readings import Readings, Scanned, preview, preview_files, read_files, scan_files
from clp.metering.reader.report import Finding, Understood
from clp.metering.reader.samples import TableSample, samples

__all__ = [
    "UNITS",
    "BadRows",
    "Finding",
    "Options",
    "Question",
    "Readings",
    "Scanned",
    "TableSample",
    "Understood",
    "preview",
    "preview_files",
    "read_files",
    "samples",
    "scan_files",
]

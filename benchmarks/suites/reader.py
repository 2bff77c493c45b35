"""The reader without a database: how soon `ngarkesa read` answers, and aligned rows beside Arrow's parser."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

from benchmarks import data
from benchmarks.measure import Measure, best_seconds
from clp.metering.reader import Options, scan_files

MANAGE = Path(__file__).parents[2] / "manage.py"
METERS = 100
REPEATS = 7


def _python_seconds(*arguments: object) -> float:
    command = [sys.executable, *map(str, arguments)]
    return best_seconds(partial(subprocess.run, command, check=True, capture_output=True), REPEATS)


def _scan_seconds(path: Path) -> float:
    def scan() -> None:
        with scan_files([(path, path.name)], Options(), lambda _share: None) as scanned:
            assert len(scanned.meter_names) == METERS

    return best_seconds(scan, REPEATS)


def run(folder: Path) -> Iterator[Measure]:
    path = folder / "readings.csv"
    data.write_csv(path, data.series_of(data.customers(1)), slice(7 * 96))
    read_s = _python_seconds(MANAGE, "read", path)
    pandas_s = _python_seconds("-c", "import pandas")
    detail: dict = {"ours_s": read_s, "peer_s": pandas_s}
    name = "`ngarkesa read` on a meter's week: times `import pandas`"
    yield Measure(name, read_s / pandas_s, "×", at_most=1.5, detail=detail)

    data.write_csv(path, data.series_of(data.customers(METERS)))
    aligned_s = _scan_seconds(path)
    with patch("portal.tables.delimited.aligned_columns", return_value=None):
        arrow_s = _scan_seconds(path)
    detail = {"ours_s": aligned_s, "peer_s": arrow_s}
    name = "Scanning aligned rows: times as fast as with Arrow's parser"
    yield Measure(name, arrow_s / aligned_s, "×", at_least=1, detail=detail)

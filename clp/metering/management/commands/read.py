import csv
import io
from argparse import ArgumentParser
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clp.metering.calc.spans import MICRO, MISSING, Channel, Span
from clp.metering.reader.command import add_reader_arguments, options_from, read_for_command
from portal.commands import OfflineCommand
from portal.tables.write import csv_text


def _lines(meter: str, span: Span) -> str:
    places = np.flatnonzero(span.micro_kwh != MISSING)
    name = io.StringIO()
    csv.writer(name, lineterminator=",").writerow([csv_text(meter)])
    starts = pa.array((span.start_minute + places * span.minutes) * 60, pa.timestamp("s")).cast(pa.string())
    whole, fraction = (pa.array(n).cast(pa.string()) for n in np.divmod(span.micro_kwh[places], MICRO))
    decimals = pc.binary_join_element_wise(".", pc.ascii_lpad(fraction, 6, "0"), "")
    decimals = pc.ascii_rtrim(pc.ascii_rtrim(decimals, "0"), ".")
    stamps = pc.binary_replace_slice(starts, 10, 11, "T")
    lines = pc.binary_join_element_wise(
        name.getvalue(), stamps, f"Z,{span.minutes},", whole, decimals, "\n", ""
    )
    return "".join(lines.to_pylist())


class Command(OfflineCommand):
    help = "Print the active import in meter files as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE", help="where they differ, the later file wins")
        add_reader_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        with read_for_command(options["files"], options_from(options), self.stderr.write) as readings:
            self.stdout.write("meter,start_utc,minutes,kwh")
            for meter in readings.meters():
                for span in meter.channels.get(Channel.ACTIVE_IMPORT, []):
                    self.stdout.write(_lines(meter.meter, span), ending="")

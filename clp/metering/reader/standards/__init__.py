"""Files in the metering industry's own formats. Two are turned into a plain table, and others are named."""

import re

from clp.metering.reader.options import Options, in_file
from clp.metering.reader.standards.cim import cim_grid
from clp.metering.reader.standards.readout import readout_grid
from portal.errors import InputError
from portal.tables.grid import Grid
from portal.tables.markup import start_of
from portal.tables.opening import Member
from portal.text import msg

# How the start of a file shows a format that is not read.
REFUSED = {
    "EDIFACT MSCONS": r"^UN[AB].*UNH.[^']*MSCONS",
    "EDIFACT": r"^UNA.{6}\s*UNB|^UNB\+UNO",
    "NEM12": r'^"?100"?,"?NEM12|^200,\w{10},[^\n]*\n300,\d{8},',
    "Green Button (ESPI)": r"^<.*naesb\.org/espi",
    "SDAT": r"^<.*(www\.strom\.ch|ValidatedMeteredData_\d)",
    "PRIME (STG-DC)": r"^(<\?.*?\?>\s*)?<Report\s[^>]*IdRpt=",
}
_CIM = (
    r"^<.*(iec\.ch/TC57/[^\"']*MeterReadings"
    r"|<(\w+:)?MeterReading[\s>].*<(\w+:)?(Interval)?(Readings|Blocks)[\s>])"
)
_READOUT = r"(^|[\r\n\x02:])P\.0?1(\.0)?(\*255)?\(\d{10,13}\)"


def standard_grid(member: Member, options: Options) -> Grid | None:
    """The readings of an IEC 62056-21 readout or an IEC 61968-9 message. None for any other file."""
    if member.is_workbook:
        return None
    start = start_of(member)
    for name, pattern in REFUSED.items():
        if re.match(pattern, start, re.DOTALL):
            cause = msg(
                "It is in the format %(name)s, which is not read. Export a table with a header.", name=name
            )
            raise InputError(in_file(member.name, cause))
    if re.match(_CIM, start, re.DOTALL):
        return cim_grid(member)
    if "P." in start and re.search(_READOUT, start):
        file_options = options.with_answers(options.answers_for(member.name))
        return readout_grid(member, file_options.file_zone or file_options.zone)
    return None

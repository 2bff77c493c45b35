from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from clp.metering.calc.layers import overlay
from clp.metering.calc.points import at_points, refuse_unplaced, unknown_meters
from clp.metering.calc.spans import Channel, Span, instant_of
from clp.metering.calc.spells import high_spells
from clp.metering.calc.verdicts import Code, DayVerdict, screened_alone
from clp.metering.reader import Readings
from clp.metering.reader.command import add_reader_arguments, options_from, read_for_command
from clp.profiles.calc.absences import AbsenceBook
from clp.profiles.calc.days import Method, year_hours
from clp.profiles.calc.groups import Design, GroupResult, Tally, first_strata, group_results
from clp.profiles.calc.tables import ProfileOnYear, sheet
from clp.register.calc.directory import Directory
from clp.register.calc.files import directory_from_rows, register_from_rows, rows_from_file
from clp.register.calc.groups import DEFAULT_GROUPS
from portal.calendar.calc import Holidays, Hours, parse_zone
from portal.calendar.files import read_holidays
from portal.calendar.kosovo import kosovo_holidays
from portal.commands import OfflineCommand
from portal.errors import InputError
from portal.tables.write import to_csv
from portal.text import Text, msg

CONFIDENCE_PCT = 90
REMEDY = msg("Correct them, or give %(flag)s to take the rest.", flag="--skip-bad-rows")


def _by_point(
    readings: Readings, known: Directory[str], zone: str, secondary: bool, unplaced: list[Text]
) -> Iterator[tuple[str, list[Span], list[Span]]]:
    """Each point with its import and export; those that go by several names wait until all names are read."""
    linked = {link.point for name in readings.meter_names for link in known.devices.get(name, [])}
    waiting: dict[str, list[Span]] = defaultdict(list)
    waiting_export: dict[str, list[Span]] = defaultdict(list)
    for meter in readings.meters():
        if meter.meter not in known:
            continue
        for point, channels in at_points(meter, known, zone, secondary, unplaced.append):
            if point in linked:
                waiting[point] += channels.get(Channel.ACTIVE_IMPORT, [])
                waiting_export[point] += channels.get(Channel.ACTIVE_EXPORT, [])
            else:
                yield point, channels.get(Channel.ACTIVE_IMPORT, []), channels.get(Channel.ACTIVE_EXPORT, [])
    for point, spans in sorted(waiting.items()):
        yield point, overlay(spans), overlay(waiting_export[point])


def _too_high_lines(too_high: list[tuple[str, DayVerdict]], zone: str) -> Iterator[str]:
    """A line for each meter's day that is held or high, as the site's findings would have it."""
    for point, verdict in too_high:
        [spell] = high_spells([verdict])
        day = instant_of(verdict.day[0]).astimezone(parse_zone(zone)).date()
        yield f"{point}, {day}: {spell.message}"
    held_count = sum(verdict.code == Code.HELD for _point, verdict in too_high)
    high_count = len(too_high) - held_count
    yield f"Days with readings held as implausible: {held_count}; high but used: {high_count}."


def _holidays(path: Path | None) -> Holidays:
    if path:
        return Holidays.of(read_holidays(path, path.name))
    return kosovo_holidays()


def _refuse_unless_skipped(unplaced: list[Text], skip_bad_rows: bool) -> None:
    if unplaced:
        refuse_unplaced([*unplaced, REMEDY], skip_bad_rows)


def _write_tables(results: list[GroupResult], hours: Hours, folder: Path) -> None:
    profiles = [ProfileOnYear(result.design.group, result.values, hours, hours) for result in results]
    folder.mkdir(parents=True, exist_ok=True)
    for table in ("typical-days", "seasons", "year", "measured"):
        (folder / f"{table}.csv").write_bytes(to_csv(sheet(table, profiles)))


def _group_line(result: GroupResult) -> str:
    empty_count = (result.values.customers == 0).sum()
    return f"{result.design.group}: {result.customers} customers, {empty_count} empty values."


class Command(OfflineCommand):
    help = "Build load profiles from meter files and a register, without a database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE", help="meter files")
        add_reader_arguments(parser)
        parser.add_argument("--register", type=Path, required=True, help="the customer register")
        parser.add_argument(
            "--year", type=int, required=True, help="the year in which the twelve months start"
        )
        parser.add_argument("--first-month", type=int, choices=range(1, 13), default=1, metavar="1-12")
        parser.add_argument("--holidays", type=Path, help="a file of dates; default: Kosovo's")
        parser.add_argument("--secondary", action="store_true", help="apply the register's multipliers")
        parser.add_argument("--out", type=Path, required=True, help="folder for the tables")

    def handle(self, *args: Any, **given: Any) -> None:
        if not 1900 < given["year"] < 2200:
            raise InputError(msg("Give a year such as 2027."))
        options = options_from(given)
        first_day = date(given["year"], given["first_month"], 1)
        hours = year_hours(first_day, options.zone, _holidays(given["holidays"]))
        rows = rows_from_file(given["register"])
        customers = register_from_rows(rows, first_day)
        entering = customers[customers["enters_profile"]].set_index("meter")["group"]
        counts = entering.value_counts()
        designs = [Design(group.code, [""], [counts[group.code]], CONFIDENCE_PCT) for group in DEFAULT_GROUPS]
        tally = Tally(Method(hours))
        stratum_of = first_strata(designs)
        left_out = 0
        absences = AbsenceBook(rows, customers, hours)
        too_high: list[tuple[str, DayVerdict]] = []
        with read_for_command(given["files"], options, self.stderr.write) as readings:
            known = directory_from_rows(rows, set(readings.meter_names))
            unplaced = unknown_meters(readings.meter_names, known, readings.first_row)
            _refuse_unless_skipped(unplaced, options.skip_bad_rows)
            for point, spans, export in _by_point(
                readings, known, options.zone, given["secondary"], unplaced
            ):
                if point in entering.index:
                    usable, verdicts = screened_alone(spans, known.annual_kwh[point], options.zone)
                    tally.add(0, stratum_of[entering[point]], usable, absences.days_away(point, export))
                    too_high += [(point, verdict) for verdict in verdicts]
                else:
                    left_out += 1
            _refuse_unless_skipped(unplaced, options.skip_bad_rows)
        for warning in _too_high_lines(too_high, options.zone):
            self.stderr.write(warning, style_func=str)
        results = group_results(tally, designs)
        if not results:
            raise InputError(
                msg("No customer who can enter a profile has a whole day in these twelve months.")
            )
        _write_tables(results, hours, given["out"])
        members = tally.members()
        for line in [
            *unplaced,
            f"Meters left out as too small or unassigned: {left_out}.",
            *absences.report(),
            f"Days filled: {members['filled'].sum()}; dropped: {members['dropped'].sum()}.",
            *map(_group_line, results),
        ]:
            self.stderr.write(str(line), style_func=str)

"""Makes one meter's spans from all that the parts say of it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clp.metering.calc.error_codes import is_error_code
from clp.metering.calc.spans import INTERVALS_MINUTES, Channel, MeterSpans, instant_of
from clp.metering.reader import intervals
from clp.metering.reader.asking import ask_about_rows, ask_about_sheet
from clp.metering.reader.choice import ROW_MEANINGS
from clp.metering.reader.counters import daily_counter
from clp.metering.reader.labels import kilo_per
from clp.metering.reader.options import Options, Question
from clp.metering.reader.parts import ESTIMATED, Part, Source
from clp.metering.reader.placing import placed, to_starts, with_lengths
from clp.metering.reader.registers import (
    by_serial,
    energy_between,
    looks_like_energy,
    looks_like_register,
    report_swaps,
)
from clp.metering.reader.report import Report
from clp.metering.reader.series import Series, joined
from clp.metering.reader.spool import Shelf, Spool
from clp.metering.reader.titles import stem_of
from clp.metering.reader.uses import Use, uses
from portal.errors import InputError
from portal.tables import limits
from portal.text import msg

# A kind of value in a part, and the number under which the spool keeps its cells.
SpooledSource = tuple[Source, int]


class PartSeries(NamedTuple):
    """What one part says of a channel. A later part's lies over an earlier one's."""

    part: Part
    series: Series


def _ask_if_apart(meter: str, old_part: Part, part: Part) -> None:
    """Two tables that disagree in most intervals may be two meters or two channels, and no correction."""
    if old_part.file == part.file:
        for each in (part, old_part):
            is_explained = each.sheet.strip().casefold() in each.options.meanings("code")
            if old_part.sheet != part.sheet and not is_explained:
                raise ask_about_sheet(each.name, each.sheet, ROW_MEANINGS)
    elif part.name_is_weak and old_part.name_is_weak and old_part.name != part.name:
        question = msg(
            "It differs from %(file)s, yet both would be the meter %(meter)s. Name its meter.",
            file=old_part.name,
            meter=meter,
        )
        raise Question(part.name, question, "meter", dict.fromkeys([meter, stem_of(part.name)]))


class Assembler:
    """The second pass. It takes one meter's cells from the spool, and makes intervals in kWh of them."""

    def __init__(self, options: Options, spool: Spool, shelf: Shelf, report: Report) -> None:
        self.options = options
        self.spool = spool
        self.shelf = shelf
        self.report = report
        self._uses: dict[tuple[int, tuple[Source, ...]], list[Use]] = {}

    def meter(self, meter: str, found: dict[Part, list[SpooledSource]]) -> MeterSpans:
        """One meter's spans. `found` has what each part holds of it, in the order of the files."""
        try:
            return self._meter(meter, found)
        except Question as question:
            # In a mixed upload, an answer for all files is used only now that this table has asked for it.
            part = next((part for part in found if part.name == question.file), None)
            answer = part.fallbacks.answers.get(question.option) if part else None
            if part is None or answer is None or question.option in part.options.answers:
                raise
            part.options = part.options.with_answers({question.option: answer})
            part.used.clear()
            self._uses.clear()
            return self.meter(meter, found)

    def uses_of(self, part: Part, sources: tuple[Source, ...]) -> list[Use]:
        """How these sources of a meter were read, or nothing if no meter has had them yet."""
        return self._uses.get((part.number, sources), [])

    def _meter(self, meter: str, spooled_by_part: dict[Part, list[SpooledSource]]) -> MeterSpans:
        layers: dict[Channel, list[PartSeries]] = defaultdict(list)
        # By channel and share, such as a tariff or a phase. Each reading comes with its device's serial.
        registers: dict[tuple[Channel, str], list[tuple[Part, Series, str]]] = defaultdict(list)
        for part, spooled in spooled_by_part.items():
            spooled = [(source, number) for source, number in spooled if self._matters(part, source, number)]
            shares: dict[Channel, dict[str, list[Series]]] = defaultdict(lambda: defaultdict(list))
            for use in self._chosen_uses(part, spooled):
                source, number = spooled[use.place]
                series = self._series(meter, part, source, number, use)
                if not len(series):
                    continue
                # A register that turned out to count each day anew has become intervals.
                if series.minutes is None:
                    registers[use.channel, use.share].append((part, series, source.serial))
                else:
                    shares[use.channel][use.share].append(series)
            for channel, by_share in shares.items():
                layers[channel].append(PartSeries(part, self._whole(meter, part, by_share)))

        for channel in {channel for channel, _share in registers}:
            of_channel = [readings for (each, _share), readings in registers.items() if each == channel]
            self._add_registers(meter, of_channel, layers[channel])

        channels = {}
        for channel in sorted(layers):
            if layers[channel] and len(series := self._latest(meter, layers[channel])):
                self._check(meter, channel, series)
                channels[channel] = intervals.spans_of(series)
        return MeterSpans(meter, channels)

    def _chosen_uses(self, part: Part, spooled: list[SpooledSource]) -> list[Use]:
        """Which sources are read, and as what. It is worked out once for all meters that have the same."""
        sources = tuple(source for source, _number in spooled)
        key = (part.number, sources)
        if key not in self._uses:
            self._uses[key] = uses(sources, part.options, part)
            self._ask_about_gap_fillers(part, spooled, self._uses[key])
        return self._uses[key]

    def _stamp_codes(self, number: int) -> NDArray[np.integer]:
        codes, _rows, _values = self.spool.get(number)
        return codes % ESTIMATED

    def _ask_about_gap_fillers(self, part: Part, spooled: list[SpooledSource], chosen: list[Use]) -> None:
        """Rows of another kind at just the times that the import lacks may be a tariff of it."""
        numbers = [number for _source, number in spooled]
        import_numbers = [numbers[use.place] for use in chosen if use.channel == Channel.ACTIVE_IMPORT]
        if not import_numbers or part.options.column:
            return
        chosen_places = {use.place for use in chosen}
        for place, (source, number) in enumerate(spooled):
            label = source.label
            is_import = label.channel == Channel.ACTIVE_IMPORT and (
                label.has("aside") or not label.has("other")
            )
            if is_import and source.name and place not in chosen_places:
                import_stamps = np.concatenate([self._stamp_codes(each) for each in import_numbers])
                stamps = self._stamp_codes(number)
                if 10 * len(stamps) > len(import_stamps) and not np.isin(stamps, import_stamps).any():
                    raise ask_about_rows(part.name, source.name, ROW_MEANINGS)

    def _matters(self, part: Part, source: Source, number: int) -> bool:
        """A footer or a blank row leaves the unit's column empty, but has no value to ask about."""
        if source.label.unit or part.options.unit or part.fallbacks.unit:
            return True
        _codes, _rows, values = self.spool.get(number)
        return not np.isnan(values).all()

    def _conflict(self, meter: str, part: Part) -> intervals.Conflict:
        def report(series: Series, one: int, other: int) -> None:
            first, second = sorted((int(series.rows[one]), int(series.rows[other])))
            if len(self.report.conflicts) < limits.LISTED_PROBLEMS:
                self.report.conflicts.append(
                    msg(
                        "%(file)s, rows %(first)s and %(second)s: meter %(meter)s at %(time)s UTC.",
                        file=part.name,
                        first=first,
                        second=second,
                        meter=meter,
                        time=f"{instant_of(series.at[other]):%Y-%m-%d %H:%M}",
                    )
                )

        return report

    def _series(self, meter: str, part: Part, source: Source, number: int, use: Use) -> Series:
        """Intervals in kWh, or a register's readings in kWh at their instants."""
        table = self.shelf.cached(part.timetable)
        # The row says which interval a value is for, so it does not matter which end a stamp names.
        by_position = (
            source.slots is not None or table.number is not None or part.time.until or part.time.is_range
        )
        has_end_stamps = not by_position and (use.is_register or part.side == "end")
        series = placed(self.spool.get(number), table, source, meter, has_end_stamps, part)
        is_blank = np.isnan(series.values)
        has_blanks = bool(is_blank.any())
        if has_blanks:
            series = series.take(~is_blank)
        if not len(series):
            return series
        series = intervals.once_each(series, self._conflict(meter, part))

        is_energy = use.unit.endswith("h")
        counter = None
        if is_energy and part.options.cumulative is not False:
            counter = daily_counter(series, (part.zone, part.options.zone, "UTC"), use.is_register)
        if counter:
            part.note(msg("Its values count up from each midnight. The steps between them were taken."))
            part.side = part.side or ("end" if counter.ends else "start")
            series = counter.energy
            has_end_stamps = counter.ends and not by_position
            use = replace(use, is_register=False)
            has_blanks = True
        elif use.channel == Channel.ACTIVE_IMPORT and part.options.cumulative is None:
            self._check_kind(meter, series, source, use, part)

        if use.sign:
            series.values = np.maximum(use.sign * series.values, 0)
        if kilo_per(use.unit) != 1:
            series.values = series.values * kilo_per(use.unit)
        if use.is_register:
            if by_position and not (source.slots and source.slots.side == "start"):
                series.at = series.ends
            elif part.options.stamps == "start" and not by_position:
                part.note(msg("A register's reading counts as taken at its stamp."))
            series.minutes = None
            return self._without_error_codes(meter, series, of_register=True)

        cell_minutes = series.minutes if isinstance(series.minutes, int) else table.step
        series = with_lengths(series, has_end_stamps, has_blanks, table.step, meter, part)
        if not len(series):
            return series
        series = to_starts(series, has_end_stamps, cell_minutes if has_blanks else None)
        series = self._without_error_codes(meter, series)
        if not len(series):
            return series
        if not is_energy:
            # Mean power in kW, times the hours of its interval.
            series.values = series.values * series.lengths / 60
        return self._cleaned(meter, use.channel, series, part)

    def _without_error_codes(self, meter: str, series: Series, *, of_register: bool = False) -> Series:
        is_code = is_error_code(series.values, of_register=of_register)
        if not is_code.any():
            return series
        codes = series.take(is_code)
        message = msg("The meter sent an error code in place of a value, which is treated as missing.")
        # A register's reading has no length, and its finding covers the quarter-hour that follows.
        self.report.find(meter, "error_code", message, codes.at, np.maximum(codes.ends, codes.at + 15))
        return series.without(is_code)

    def _check_kind(self, meter: str, series: Series, source: Source, use: Use, part: Part) -> None:
        """Ask if the values belie their header: a register that often falls, or energy that only rises."""
        if use.is_register and looks_like_energy(series.values, source.label.has("obis register")):
            question = msg(
                "The values of %(meter)s often fall. Say whether they are register readings.",
                meter=meter,
            )
        elif not use.is_register and use.unit.endswith("h") and looks_like_register(series.values):
            question = msg(
                "The values of %(meter)s only rise. Say whether they are register readings.", meter=meter
            )
        else:
            return
        raise Question(part.name, question, "cumulative", [True, False])

    def _cleaned(self, meter: str, channel: Channel, series: Series, part: Part) -> Series:
        """The series without impossible values and subtotals, and in intervals of 15, 30 or 60 minutes."""
        low = series.values.min()
        high = series.values.max()
        if low < 0 and high <= 0 and channel in (Channel.ACTIVE_EXPORT, Channel.REACTIVE_EXPORT):
            series.values, low, high = -series.values, -high, -low
            part.note(msg("Export is written as negative numbers, which were made positive."))
        if high > limits.INTERVAL_KWH:
            is_huge = series.values > limits.INTERVAL_KWH
            cause = msg(
                "The value is above %(limit)s kWh. Check the unit and the column.", limit=limits.INTERVAL_KWH
            )
            part.refuse(series.rows, is_huge, lambda _: cause)
            series = series.without(is_huge)
        if low < 0:
            negative = series.take(series.values < 0)
            message = msg("Negative values are treated as missing. If they are export, say so (--signed).")
            self.report.find(meter, "negative", message, negative.at, negative.ends)
            series = series.without(series.values < 0)
        if len(series):
            series = intervals.without_subtotals(series, self._conflict(meter, part))
        has_usual_length = isinstance(series.minutes, int) and series.minutes in INTERVALS_MINUTES
        if len(series) and not has_usual_length and series.lengths.min() < 30:
            if not np.isin(series.lengths, INTERVALS_MINUTES).all():
                part.note(msg("Short intervals were summed."))
            series, broken = intervals.summed(series)
            message = msg("Some of the short intervals are absent, so their sum is missing.")
            self.report.find(meter, "incomplete", message, broken.at, broken.ends)
            series = intervals.without_subtotals(series, self._conflict(meter, part))
        return series

    def _whole(self, meter: str, part: Part, by_share: dict[str, list[Series]]) -> Series:
        """A channel's intervals in one part: the sum of its shares, such as tariffs or phases."""
        conflict = self._conflict(meter, part)
        pieces_by_share = list(by_share.values())
        shares = []
        for pieces in pieces_by_share:
            if len(pieces) == 1:
                shares.append(pieces[0])
            else:
                shares.append(intervals.once_each(joined(pieces), conflict))
        if len(shares) > 1:
            return intervals.without_subtotals(intervals.added(shares, all_needed=False), conflict)
        if len(pieces_by_share[0]) > 1:
            return intervals.without_subtotals(shares[0], conflict)
        return shares[0]

    def _add_registers(
        self, meter: str, shares: list[list[tuple[Part, Series, str]]], layers: list[PartSeries]
    ) -> None:
        """Add to `layers` the energy between a channel's register readings.

        The readings of all files are joined first, so the step from one file to the next is kept.
        """
        part, _series, _serial = shares[0][-1]
        energy_by_share = []
        for readings in shares:
            devices = [self._latest(meter, of_device) for of_device in by_serial(readings)]
            report_swaps(devices, meter, self.report)
            step = self.shelf.cached(part.timetable).step
            devices = [with_lengths(one, True, False, step, meter, part) for one in devices if len(one) > 1]
            energies = [energy_between(one, meter, self.report) for one in devices if len(one) > 1]
            if not any(map(len, energies)):
                return
            energy_by_share.append(intervals.once_each(joined(energies), self._conflict(meter, part)))

        series = energy_by_share[0]
        if len(energy_by_share) > 1:
            series = intervals.added(energy_by_share, all_needed=True)
        if len(series):
            series = self._cleaned(meter, Channel.ACTIVE_IMPORT, series, part)
        if len(series):
            layers.append(PartSeries(part, series))
            layers.sort(key=lambda layer: layer.part.number)

    def _latest(self, meter: str, layers: Sequence[tuple[Part, Series]]) -> Series:
        """One series from several parts. The later file wins, but sheets of one workbook must agree."""
        filled = [PartSeries(part, series) for part, series in layers if len(series)]
        if len(filled) <= 1:
            _part, series = (filled or layers)[0]
            return series
        kept: list[PartSeries] = []
        kept_until = 0
        for part, later in filled:
            start = later.at[0]
            end = later.ends[-1]
            # Daily files mostly follow one another. Register readings are instants, which may coincide.
            if start < kept_until or (later.minutes is None and start == kept_until):
                for index, (old_part, earlier) in enumerate(kept):
                    if not len(earlier) or earlier.at[0] > end or earlier.at[-1] + 60 < start:
                        continue
                    is_covered, is_different = intervals.covered(earlier, later)
                    if is_different.any():
                        self._differ(meter, old_part, part, earlier.take(is_different), later)
                    kept[index] = PartSeries(old_part, earlier.without(is_covered))
            kept.append(PartSeries(part, later))
            kept_until = max(kept_until, end)
        return joined([layer.series for layer in kept]).sorted()

    def _differ(self, meter: str, old_part: Part, part: Part, earlier: Series, later: Series) -> None:
        """Deal with the intervals of `earlier` of which a later part says something else."""
        if 2 * len(earlier) > len(later) > 3:
            _ask_if_apart(meter, old_part, part)
        if old_part.file != part.file:
            part.note(
                msg(
                    "It differs from %(file)s in some intervals, and the later file wins.", file=old_part.name
                )
            )
        elif len(self.report.conflicts) < limits.LISTED_PROBLEMS:
            self.report.conflicts.append(
                msg(
                    "%(file)s, row %(first)s, and %(other)s, row %(second)s: meter %(meter)s.",
                    file=old_part.name,
                    first=earlier.rows[0],
                    other=part.name,
                    second=later.rows[min(np.searchsorted(later.at, earlier.at[0]), len(later) - 1)],
                    meter=meter,
                )
            )

    def _check(self, meter: str, channel: Channel, series: Series) -> None:
        if series.at[-1] - series.at[0] > limits.YEARS_PER_METER * 366 * 1440:
            raise InputError(
                msg(
                    "The readings of %(meter)s span more than %(limit)s years. Check the dates.",
                    meter=meter,
                    limit=limits.YEARS_PER_METER,
                )
            )
        if channel == Channel.ACTIVE_IMPORT and isinstance(series.minutes, np.ndarray):
            changes = np.flatnonzero(series.minutes[1:] != series.minutes[:-1]) + 1
            for place in changes[:25]:
                old = series.minutes[place - 1]
                new = series.minutes[place]
                message = msg("The interval changes from %(old)s to %(new)s minutes.", old=old, new=new)
                starts = series.at[place : place + 1]
                self.report.find(meter, "interval_change", message, starts, starts + new)

"""Makes one meter's spans from all that the parts say of it."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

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


def _ask_if_apart(meter: str, old_part: Part, part: Part) -> None:
    """Two tables that disagree in most intervals may be two meters or two channels, and no correction."""
    if old_part.file == part.file:
        for own in (part, old_part):
            if old_part.sheet != part.sheet and own.sheet.strip().casefold() not in own.options.meanings(
                "code"
            ):
                raise ask_about_sheet(own.name, own.sheet, ROW_MEANINGS)
    elif part.name_is_weak and old_part.name_is_weak and old_part.name != part.name:
        question = msg(
            "It differs from %(file)s, yet both would be the meter %(meter)s. Name its meter.",
            file=old_part.name,
            meter=meter,
        )
        raise Question(part.name, question, "meter", dict.fromkeys([meter, stem_of(part.name)]))


class Assembler:
    def __init__(self, options: Options, spool: Spool, shelf: Shelf, report: Report) -> None:
        self.options = options
        self.spool = spool
        self.shelf = shelf
        self.report = report
        self._uses: dict[tuple[int, tuple[Source, ...]], list[Use]] = {}

    def meter(self, meter: str, found: dict[Part, list[tuple[Source, int]]]) -> MeterSpans:
        """`found` is in the order of the files."""
        try:
            return self._meter(meter, found)
        except Question as question:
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

    def _meter(self, meter: str, found: dict[Part, list[tuple[Source, int]]]) -> MeterSpans:
        layers: dict[Channel, list[tuple[Part, Series]]] = defaultdict(list)
        registers: dict[tuple[Channel, str], list[tuple[Part, Series, str]]] = defaultdict(list)
        for part, own in found.items():
            own = [entry for entry in own if self._matters(part, *entry)]
            sources = tuple(source for source, _ in own)
            if (part.number, sources) not in self._uses:
                self._uses[part.number, sources] = uses(sources, part.options, part)
                self._ask_about_gap_fillers(part, own, self._uses[part.number, sources])
            shares: dict[Channel, dict[str, list[Series]]] = defaultdict(lambda: defaultdict(list))
            for use in self._uses[part.number, sources]:
                series = self._series(meter, part, *own[use.place], use)
                # A register that turned out to count each day anew has become intervals.
                if len(series) and series.minutes is None:
                    registers[use.channel, use.share].append((part, series, sources[use.place].serial))
                elif len(series):
                    shares[use.channel][use.share].append(series)
            for channel, by_share in shares.items():
                layers[channel].append((part, self._whole(meter, part, by_share)))
        for channel in {channel for channel, _ in registers}:
            self._add_registers(
                meter, [own for (c, _), own in registers.items() if c == channel], layers[channel]
            )
        channels = {}
        for channel in sorted(layers):
            if layers[channel] and len(series := self._latest(meter, layers[channel])):
                self._check(meter, channel, series)
                channels[channel] = intervals.spans_of(series)
        return MeterSpans(meter, channels)

    def _ask_about_gap_fillers(self, part: Part, own: list[tuple[Source, int]], chosen: list[Use]) -> None:
        """Rows of another kind at just the times that the import lacks may be a tariff of it."""
        imports = [own[use.place][1] for use in chosen if use.channel == Channel.ACTIVE_IMPORT]
        for place, (source, number) in enumerate(own if imports and not part.options.column else []):
            said = source.label
            is_import = said.channel == Channel.ACTIVE_IMPORT and (said.has("aside") or not said.has("other"))
            if is_import and source.name and place not in {use.place for use in chosen}:
                taken = np.concatenate([self.spool.get(one)[0] for one in imports]) % ESTIMATED
                stamps = self.spool.get(number)[0] % ESTIMATED
                if 10 * len(stamps) > len(taken) and not np.isin(stamps, taken).any():
                    raise ask_about_rows(part.name, source.name, ROW_MEANINGS)

    def _matters(self, part: Part, source: Source, number: int) -> bool:
        """A footer or a blank row leaves the unit's column empty, but has no value to ask about."""
        has_unit = source.label.unit or part.options.unit or part.fallbacks.unit
        return bool(has_unit or not np.isnan(self.spool.get(number)[2]).all())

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
        by_position = (
            source.slots is not None or table.number is not None or part.time.until or part.time.is_range
        )
        ends = not by_position and (use.is_register or part.side == "end")
        series = placed(self.spool.get(number), table, source, meter, ends, part)
        blanks = np.isnan(series.values)
        has_blanks = bool(blanks.any())
        series = series.take(~blanks) if has_blanks else series
        if not len(series):
            return series
        series = intervals.once_each(series, self._conflict(meter, part))
        may_count = use.unit.endswith("h") and part.options.cumulative is not False
        if may_count and (
            counter := daily_counter(series, (part.zone, part.options.zone, "UTC"), use.is_register)
        ):
            part.note(msg("Its values count up from each midnight. The steps between them were taken."))
            part.side = part.side or ("end" if counter.ends else "start")
            series = counter.energy
            ends = counter.ends and not by_position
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
        series = with_lengths(series, ends, has_blanks, table.step, meter, part)
        if not len(series):
            return series
        series = to_starts(series, ends, cell_minutes if has_blanks else None)
        series = self._without_error_codes(meter, series)
        if not len(series):
            return series
        if not use.unit.endswith("h"):
            series.values = series.values * series.lengths / 60
        return self._sound(meter, use.channel, series, part)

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

    def _sound(self, meter: str, channel: Channel, series: Series, part: Part) -> Series:
        """Without impossible values and subtotals, and in intervals of 15, 30 or 60 minutes."""
        low = series.values.min()
        high = series.values.max()
        if low < 0 and high <= 0 and channel in (Channel.ACTIVE_EXPORT, Channel.REACTIVE_EXPORT):
            series.values, low, high = -series.values, -high, -low
            part.note(msg("Export is written as negative numbers, which were made positive."))
        if high > limits.INTERVAL_KWH:
            huge = series.values > limits.INTERVAL_KWH
            cause = msg(
                "The value is above %(limit)s kWh. Check the unit and the column.", limit=limits.INTERVAL_KWH
            )
            part.refuse(series.rows, huge, lambda _: cause)
            series = series.without(huge)
        if low < 0:
            negative = series.take(series.values < 0)
            message = msg("Negative values are treated as missing. If they are export, say so (--signed).")
            self.report.find(meter, "negative", message, negative.at, negative.ends)
            series = series.without(series.values < 0)
        if len(series):
            series = intervals.without_subtotals(series, self._conflict(meter, part))
        if (
            len(series)
            and not (isinstance(series.minutes, int) and series.minutes in INTERVALS_MINUTES)
            and series.lengths.min() < 30
        ):
            if not np.isin(series.lengths, INTERVALS_MINUTES).all():
                part.note(msg("Short intervals were summed."))
            series, broken = intervals.summed(series)
            message = msg("Some of the short intervals are absent, so their sum is missing.")
            self.report.find(meter, "incomplete", message, broken.at, broken.ends)
            series = intervals.without_subtotals(series, self._conflict(meter, part))
        return series

    def _whole(self, meter: str, part: Part, by_share: dict[str, list[Series]]) -> Series:
        shares = [
            own[0] if len(own) == 1 else intervals.once_each(joined(own), self._conflict(meter, part))
            for own in by_share.values()
        ]
        if len(by_share) == 1 and len(next(iter(by_share.values()))) == 1:
            return shares[0]
        series = shares[0] if len(shares) == 1 else intervals.added(shares, all_needed=False)
        return intervals.without_subtotals(series, self._conflict(meter, part))

    def _add_registers(
        self, meter: str, shares: list[list[tuple[Part, Series, str]]], layers: list[tuple[Part, Series]]
    ) -> None:
        """Readings of all files are joined first, so the step from one file to the next is kept."""
        part = shares[0][-1][0]
        steps = []
        for own in shares:
            devices = [self._latest(meter, layer) for layer in by_serial(own)]
            report_swaps(devices, meter, self.report)
            step = self.shelf.cached(part.timetable).step
            devices = [with_lengths(one, True, False, step, meter, part) for one in devices if len(one) > 1]
            energies = [energy_between(one, meter, self.report) for one in devices if len(one) > 1]
            if not any(map(len, energies)):
                return
            steps.append(intervals.once_each(joined(energies), self._conflict(meter, part)))
        series = steps[0] if len(steps) == 1 else intervals.added(steps, all_needed=True)
        if len(series) and len(series := self._sound(meter, Channel.ACTIVE_IMPORT, series, part)):
            layers.append((part, series))
            layers.sort(key=lambda layer: layer[0].number)

    def _latest(self, meter: str, layers: list[tuple[Part, Series]]) -> Series:
        """The later file wins. Sheets of one workbook must agree."""
        layers = [layer for layer in layers if len(layer[1])] or layers[:1]
        if len(layers) == 1:
            return layers[0][1]
        kept: list[tuple[Part, Series]] = []
        reach = 0
        for part, later in layers:
            start = later.at[0]
            end = later.ends[-1]
            for i, (old_part, earlier) in enumerate(kept if start < reach + (later.minutes is None) else []):
                if not len(earlier) or earlier.at[0] > end or earlier.at[-1] + 60 < start:
                    continue
                hit, differing = intervals.covered(earlier, later)
                if differing.any():
                    self._differ(meter, old_part, part, earlier.take(differing), later)
                kept[i] = old_part, earlier.without(hit)
            kept.append((part, later))
            reach = max(reach, end)
        return joined([series for _, series in kept]).sorted()

    def _differ(self, meter: str, old_part: Part, part: Part, earlier: Series, later: Series) -> None:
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
            for i in np.flatnonzero(series.minutes[1:] != series.minutes[:-1])[:25]:
                old, new = series.minutes[i : i + 2]
                message = msg("The interval changes from %(old)s to %(new)s minutes.", old=old, new=new)
                self.report.find(
                    meter,
                    "interval_change",
                    message,
                    series.at[i + 1 : i + 2],
                    series.at[i + 1 : i + 2] + new,
                )

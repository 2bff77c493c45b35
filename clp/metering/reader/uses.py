"""Settles the channel and unit of each kind of value, once all of a meter's kinds are known."""

from collections import defaultdict
from dataclasses import dataclass, replace

from clp.metering.calc.spans import Channel
from clp.metering.reader.asking import ask_about_rows
from clp.metering.reader.choice import ROW_MEANINGS, Candidate, choose, named
from clp.metering.reader.labels import Label, label_of_role
from clp.metering.reader.mapping import Role
from clp.metering.reader.options import Options, Question
from clp.metering.reader.parts import Part, Source, UsedValues
from clp.metering.reader.valuecolumns import as_import
from portal.text import msg

SPELT = {"kwh": "kWh", "wh": "Wh", "mwh": "MWh", "gwh": "GWh", "kw": "kW", "w": "W", "mw": "MW", "gw": "GW"}
NO_UNIT = msg("It does not say the unit of its values. Choose the unit.")


@dataclass(frozen=True)
class Use:
    """How a source is read. A `share` names the tariff or phase that it is of its channel.

    Signed values are read twice: those above zero with the `sign` 1, and those below with -1.
    """

    place: int
    channel: Channel
    unit: str
    is_register: bool
    share: str
    sign: int = 0


def _has_one_unit(part: Part) -> bool:
    """Where some values state another unit or none, the unit that was given is meant for those without."""
    labels = {source.label for source in part.series}
    imports = [
        meaning for meaning in labels if meaning.channel == Channel.ACTIVE_IMPORT and not meaning.has("other")
    ]
    return len({meaning.unit for meaning in imports}) == 1


def _unit(meaning: Label, of_import: str | None, options: Options, part: Part) -> str | None:
    """The unit to read values in: as asked, as they say, as the import's, or as is usual. Otherwise None."""
    given = (options.unit or part.fallbacks.unit or "").lower()
    may_override = options.unit and not meaning.has("given unit") and _has_one_unit(part)
    if given and meaning.channel == Channel.ACTIVE_IMPORT and (may_override or not meaning.unit):
        if meaning.unit and meaning.unit != given:
            part.note(
                msg(
                    "It says %(said)s, but was read as %(unit)s as asked.",
                    said=SPELT[meaning.unit],
                    unit=options.unit,
                )
            )
        return given
    if meaning.unit:
        return meaning.unit
    if general := given or of_import:
        if not meaning.has("power", "energy"):
            return general
        power_unit = general.rstrip("h")
        return power_unit if meaning.is_power else f"{power_unit}h"
    # Whole numbers are as likely to be Wh.
    if meaning.usual_unit and part.has_decimals:
        part.assume(
            msg(
                "It names no unit. %(unit)s was assumed, as is usual for its columns.",
                unit=SPELT[meaning.usual_unit],
            ),
            Question(part.name, NO_UNIT, "unit"),
        )
        return meaning.usual_unit
    return None


def _series_key(candidate: Candidate) -> object:
    """Rows that differ in nothing but the size of their unit are one series."""
    meaning = candidate.label
    if meaning.unit and not meaning.has("tariff", "mapped"):
        return meaning.tags, meaning.rest, meaning.is_power
    return candidate


def _with_import_at(places: list[int], candidates: list[Candidate]) -> list[Candidate]:
    """The candidates with those that the user named as the active import, and their rivals set aside."""
    changed = []
    for place, candidate in enumerate(candidates):
        meaning = candidate.label
        if place in places:
            meaning = as_import(meaning)
        elif meaning.channel == Channel.ACTIVE_IMPORT and not meaning.has("mapped"):
            meaning = replace(meaning, tags=meaning.tags | {"other"})
        changed.append(replace(candidate, label=meaning))
    return changed


def uses(sources: tuple[Source, ...], options: Options, part: Part) -> list[Use]:
    """Choose which of a meter's sources in one part are read, and as what."""
    labels = [source.label.over(part.sheet_label) for source in sources]
    sheet_role = options.meanings("code").get(part.sheet.strip().casefold())
    if sheet_role and sheet_role != "meter":
        labels = [label_of_role(Role(sheet_role), meaning) for meaning in labels]
    candidates = [Candidate(source.name, meaning) for source, meaning in zip(sources, labels, strict=True)]
    column = options.column or part.fallbacks.column
    if column and (places := named(candidates, column)):
        candidates = _with_import_at(places, candidates)

    # The first of each series stands for it.
    keys = [_series_key(candidate) for candidate in candidates]
    firsts = [place for place, key in enumerate(keys) if keys.index(key) == place]
    winners = choose([candidates[place] for place in firsts], options, part.name)
    chosen = [keys[firsts[winner]] for winner in winners]
    names = defaultdict(set)
    left_out = []
    for candidate, key in zip(candidates, keys, strict=True):
        if key in chosen:
            names[candidate.label.channel].add(candidate.name)
        elif candidate.name:
            left_out.append(candidate)

    chosen_uses: list[Use] = []
    for key in chosen:
        for place in (place for place, each in enumerate(keys) if each == key):
            meaning = candidates[place].label
            name = candidates[place].name
            unit = _unit(meaning, chosen_uses[0].unit if chosen_uses else None, options, part)
            if unit is None:
                raise Question(part.name, NO_UNIT, "unit")
            is_register = meaning.is_register if options.cumulative is None else options.cumulative
            if is_register and not unit.endswith("h"):
                if meaning.channel != Channel.ACTIVE_IMPORT:
                    continue
                question = msg(
                    "A register counts energy, but the unit is %(unit)s. Choose the unit.", unit=SPELT[unit]
                )
                raise Question(part.name, question, "unit", ["kWh", "Wh", "MWh"])
            is_share = meaning.has("tariff") or (meaning.has("mapped") and len(names[meaning.channel]) > 1)
            chosen_uses.append(Use(place, meaning.channel, unit, is_register, name if is_share else ""))
            part.used[UsedValues(meaning.channel, name, SPELT[unit], is_register)] = None
    if len({use.share for use in chosen_uses if use.channel == Channel.ACTIVE_IMPORT}) > 1:
        part.note(msg("The values of its tariffs or phases were added up."))
    if left_out:
        listed = "; ".join(candidate.name for candidate in left_out[:10])
        part.note(msg("These values were left out: %(names)s.", names=listed))
    if not column:
        _ask_about_left_out(left_out, part)
    return _signed(chosen_uses) if options.signed else chosen_uses


def _ask_about_left_out(left: list[Candidate], part: Part) -> None:
    """A kind of row is passed over only if its words say what it is."""
    for candidate in left:
        meaning = candidate.label
        is_known = (
            meaning.has("other", "comparison", "reactive", "export", "tariff", "aside") or meaning.is_power
        )
        if meaning.rest and not is_known and not meaning.is_register:
            raise ask_about_rows(part.name, candidate.name, ROW_MEANINGS)


def _signed(unsigned: list[Use]) -> list[Use]:
    """Negative import is the export, unless the file has a column for that."""
    nets = [use for use in unsigned if use.channel == Channel.ACTIVE_IMPORT and not use.is_register]
    has_export = any(use.channel == Channel.ACTIVE_EXPORT for use in unsigned)
    exports = [] if has_export else [replace(use, channel=Channel.ACTIVE_EXPORT, sign=-1) for use in nets]
    return [replace(use, sign=1) if use in nets else use for use in unsigned] + exports

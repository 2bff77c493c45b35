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
    imports = [said for said in labels if said.channel == Channel.ACTIVE_IMPORT and not said.has("other")]
    return len({said.unit for said in imports}) == 1


def _unit(said: Label, of_import: str | None, options: Options, part: Part) -> str | None:
    given = (options.unit or part.fallbacks.unit or "").lower()
    may_override = options.unit and not said.has("given unit") and _has_one_unit(part)
    if given and said.channel == Channel.ACTIVE_IMPORT and (may_override or not said.unit):
        if said.unit and said.unit != given:
            part.note(
                msg(
                    "It says %(said)s, but was read as %(unit)s as asked.",
                    said=SPELT[said.unit],
                    unit=options.unit,
                )
            )
        return given
    if said.unit:
        return said.unit
    if general := given or of_import:
        return (
            general.rstrip("h") + ("" if said.is_power else "h") if said.has("power", "energy") else general
        )
    # Whole numbers are as likely to be Wh.
    if said.usual_unit and part.has_decimals:
        part.assume(
            msg(
                "It names no unit. %(unit)s was assumed, as is usual for its columns.",
                unit=SPELT[said.usual_unit],
            ),
            Question(part.name, NO_UNIT, "unit"),
        )
        return said.usual_unit
    return None


def _series_key(candidate: Candidate) -> object:
    """Rows that differ in nothing but the size of their unit are one series."""
    said = candidate.label
    return (
        (said.tags, said.rest, said.is_power) if said.unit and not said.has("tariff", "mapped") else candidate
    )


def uses(sources: tuple[Source, ...], options: Options, part: Part) -> list[Use]:
    labels = [source.label.over(part.sheet_label) for source in sources]
    if role := options.meanings("code").get(part.sheet.strip().casefold()):
        labels = labels if role == "meter" else [label_of_role(Role(role), said) for said in labels]
    candidates = [Candidate(source.name, said) for source, said in zip(sources, labels, strict=True)]
    column = options.column or part.fallbacks.column
    if column and (found := named(candidates, column)):
        candidates = [
            replace(
                c, label=as_import(c.label) if i in found else replace(c.label, tags=c.label.tags | {"other"})
            )
            if i in found or (c.label.channel == Channel.ACTIVE_IMPORT and not c.label.has("mapped"))
            else c
            for i, c in enumerate(candidates)
        ]
    alike = [_series_key(candidate) for candidate in candidates]
    firsts = [i for i, key in enumerate(alike) if alike.index(key) == i]
    chosen = [alike[firsts[i]] for i in choose([candidates[i] for i in firsts], options, part.name)]
    names = defaultdict(set)
    for candidate, key in zip(candidates, alike, strict=True):
        if key in chosen:
            names[candidate.label.channel].add(candidate.name)
    found_uses: list[Use] = []
    for key in chosen:
        for place in (i for i, own in enumerate(alike) if own == key):
            said, name = candidates[place].label, candidates[place].name
            unit = _unit(said, found_uses[0].unit if found_uses else None, options, part)
            if unit is None:
                raise Question(part.name, NO_UNIT, "unit")
            is_register = said.is_register if options.cumulative is None else options.cumulative
            if is_register and not unit.endswith("h"):
                if said.channel != Channel.ACTIVE_IMPORT:
                    continue
                question = msg(
                    "A register counts energy, but the unit is %(unit)s. Choose the unit.", unit=SPELT[unit]
                )
                raise Question(part.name, question, "unit", ["kWh", "Wh", "MWh"])
            is_share = said.has("tariff") or (said.has("mapped") and len(names[said.channel]) > 1)
            found_uses.append(Use(place, said.channel, unit, is_register, name if is_share else ""))
            part.used[UsedValues(said.channel, name, SPELT[unit], is_register)] = None
    if len({use.share for use in found_uses if use.channel == Channel.ACTIVE_IMPORT}) > 1:
        part.note(msg("The values of its tariffs or phases were added up."))
    if left := [c.name for c, key in zip(candidates, alike, strict=True) if key not in chosen and c.name]:
        part.note(msg("These values were left out: %(names)s.", names="; ".join(left[:10])))
    if not column:
        _ask_about_left_out(
            [c for c, key in zip(candidates, alike, strict=True) if key not in chosen and c.name], part
        )
    return _signed(found_uses) if options.signed else found_uses


def _ask_about_left_out(left: list[Candidate], part: Part) -> None:
    """A kind of row is passed over only if its words say what it is."""
    for candidate in left:
        said = candidate.label
        is_known = said.has("other", "comparison", "reactive", "export", "tariff", "aside") or said.is_power
        if said.rest and not is_known and not said.is_register:
            raise ask_about_rows(part.name, candidate.name, ROW_MEANINGS)


def _signed(found: list[Use]) -> list[Use]:
    """Negative import is the export, unless the file has a column for that."""
    nets = [use for use in found if use.channel == Channel.ACTIVE_IMPORT and not use.is_register]
    has_export = any(use.channel == Channel.ACTIVE_EXPORT for use in found)
    exports = [] if has_export else [replace(use, channel=Channel.ACTIVE_EXPORT, sign=-1) for use in nets]
    return [replace(use, sign=1) if use in nets else use for use in found] + exports

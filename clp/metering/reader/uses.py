"""Settles the channel and unit of each kind of value, once all of a meter's kinds are known."""

from dataclasses import dataclass, replace

from clp.metering.calc.spans import Channel
from clp.metering.reader.choice import Candidate, choose, named
from clp.metering.reader.labels import Label
from clp.metering.reader.options import Options, Question
from clp.metering.reader.parts import Part, Source
from clp.metering.reader.valuecolumns import as_import
from portal.text import msg

SPELT = {"kwh": "kWh", "wh": "Wh", "mwh": "MWh", "gwh": "GWh", "kw": "kW", "w": "W", "mw": "MW", "gw": "GW"}


@dataclass(frozen=True)
class Use:
    """How a source is read. A `share` names the tariff or phase that it is of its channel."""

    place: int
    channel: Channel
    unit: str
    is_register: bool
    share: str


def _unit(said: Label, of_import: str | None, options: Options, part: Part) -> str | None:
    given = options.unit.lower() if options.unit else None
    if given and said.channel == Channel.ACTIVE_IMPORT:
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
        part.note(
            msg(
                "It names no unit. %(unit)s was assumed, as is usual for its columns.",
                unit=SPELT[said.usual_unit],
            )
        )
        return said.usual_unit
    return None


def _series_key(candidate: Candidate) -> object:
    """Rows that differ in nothing but the size of their unit are one series."""
    said = candidate.label
    return (said.tags, said.rest, said.is_power) if said.unit and not said.has("tariff") else candidate


def uses(sources: tuple[Source, ...], options: Options, part: Part) -> list[Use]:
    labels = [source.label.over(part.sheet_label) for source in sources]
    candidates = [Candidate(source.name, said) for source, said in zip(sources, labels, strict=True)]
    if options.column and (found := named(candidates, options.column)):
        candidates = [
            replace(
                c, label=as_import(c.label) if i in found else replace(c.label, tags=c.label.tags | {"other"})
            )
            if i in found or c.label.channel == Channel.ACTIVE_IMPORT
            else c
            for i, c in enumerate(candidates)
        ]
    alike = [_series_key(candidate) for candidate in candidates]
    firsts = [i for i, key in enumerate(alike) if alike.index(key) == i]
    chosen = [alike[firsts[i]] for i in choose([candidates[i] for i in firsts], options, part.name)]
    found_uses: list[Use] = []
    for key in chosen:
        for place in (i for i, own in enumerate(alike) if own == key):
            said, name = candidates[place].label, candidates[place].name
            unit = _unit(said, found_uses[0].unit if found_uses else None, options, part)
            if unit is None:
                raise Question(
                    part.name, msg("It does not say the unit of its values. Choose the unit."), "unit"
                )
            is_register = said.is_register if options.cumulative is None else options.cumulative
            if is_register and not unit.endswith("h"):
                if said.channel != Channel.ACTIVE_IMPORT:
                    continue
                question = msg(
                    "A register counts energy, but the unit is %(unit)s. Choose the unit.", unit=SPELT[unit]
                )
                raise Question(part.name, question, "unit", ["kWh", "Wh", "MWh"])
            found_uses.append(Use(place, said.channel, unit, is_register, name if said.has("tariff") else ""))
            part.used[said.channel, name, SPELT[unit], is_register] = None
    if len({use.share for use in found_uses if use.channel == Channel.ACTIVE_IMPORT}) > 1:
        part.note(msg("The values of its tariffs or phases were added up."))
    if left := [c.name for c, key in zip(candidates, alike, strict=True) if key not in chosen and c.name]:
        part.note(msg("These values were left out: %(names)s.", names="; ".join(left[:10])))
    return found_uses

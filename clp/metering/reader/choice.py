"""Chooses among the columns, or the kinds of row, that could hold one channel."""

from collections.abc import Sequence
from dataclasses import dataclass

from clp.metering.calc.spans import Channel
from clp.metering.reader.labels import Label
from clp.metering.reader.options import Options, Question
from portal.tables.cells import words
from portal.text import msg


@dataclass(frozen=True)
class Candidate:
    name: str
    label: Label
    is_empty: bool = False


def named(candidates: Sequence[Candidate], name: str) -> list[int]:
    """Those with this name, as spelt or loosely."""
    exact = [i for i, c in enumerate(candidates) if c.name.casefold() == name.casefold()]
    return exact or [i for i, c in enumerate(candidates) if words(c.name) == words(name) != ""]


def _merit(candidate: Candidate, options: Options) -> tuple[bool, ...]:
    said = candidate.label
    return (
        not candidate.is_empty,
        said.is_measure,
        not said.has("comparison"),
        options.cumulative is None or said.is_register == options.cumulative,
        not options.unit or said.unit == options.unit.lower(),
        not options.unit or said.is_power != options.unit.endswith("h"),
        not said.has("tariff"),
        not said.is_power,
        said.has_direction or not (said.rest or said.has("bookkeeping", "estimated", "start", "end")),
    )


def choose(candidates: Sequence[Candidate], options: Options, file: str) -> list[int]:
    """The best for each channel; several only where they are the tariffs or phases that add up to it."""
    chosen = []
    for channel in Channel:
        rivals = [
            i for i, c in enumerate(candidates) if c.label.channel == channel and not c.label.has("other")
        ]
        if not rivals:
            continue
        best = max(_merit(candidates[i], options) for i in rivals)
        if all(candidates[i].label.has("tariff") for i in rivals):
            # A tariff's column is empty for half of the day.
            rivals = [i for i in rivals if _merit(candidates[i], options)[1:] == best[1:]]
        else:
            rivals = [i for i in rivals if _merit(candidates[i], options) == best]
        labels = [candidates[i].label for i in rivals]
        are_parts = all(said.has("tariff") for said in labels) and len({s.is_register for s in labels}) == 1
        if len(rivals) == 1 or are_parts:
            chosen += rivals
        elif channel == Channel.ACTIVE_IMPORT:
            names = [candidates[i].name for i in rivals]
            question = msg(
                "Several values could be the active import: %(names)s. Choose one.",
                names="; ".join(names[:20]),
            )
            raise Question(file, question, "column", names)
    return chosen

"""Chooses among the columns, or the kinds of row, that could hold one channel."""

from collections.abc import Sequence
from dataclasses import dataclass

from clp.metering.calc.spans import Channel
from clp.metering.reader.labels import Label
from clp.metering.reader.mapping import CHANNEL_ROLES
from clp.metering.reader.options import Answer, Options, Question
from portal.tables.cells import words
from portal.text import msg

ROW_MEANINGS = (*CHANNEL_ROLES, "ignore")
ROLES_OF_RIVALS = (*ROW_MEANINGS, "estimate", "status", "channel", "meter")


@dataclass(frozen=True)
class Candidate:
    """`position` counts the columns from 1. A kind of row has none."""

    name: str
    label: Label
    is_empty: bool = False
    position: int | None = None


def named(candidates: Sequence[Candidate], name: str) -> list[int]:
    """Those with this name, as spelt or loosely, or at a position such as `#3`."""
    placed = [i for i, c in enumerate(candidates) if c.position and name.lstrip("#") == str(c.position)]
    exact = [i for i, c in enumerate(candidates) if c.name.casefold() == name.casefold()]
    loose = [i for i, c in enumerate(candidates) if words(c.name) == words(name) != ""]
    return placed if placed and name.startswith("#") else exact or loose or placed


def _ask_which(rivals: Sequence[Candidate], file: str) -> Question:
    """The answers name one of them, or add them all up."""
    names = [rival.name for rival in rivals]
    choices = [
        f"#{rival.position}" if rival.position and len(named(rivals, rival.name)) > 1 else rival.name
        for rival in rivals
    ]
    if all(rival.position for rival in rivals):
        also = [Answer("map", ",".join(f"#{rival.position}" for rival in rivals) + "=import")]
        also += [Answer("map", f"#{r.position}={role}") for r in rivals[:6] for role in ROLES_OF_RIVALS]
    else:
        also = [Answer("code", f"{name}={meaning}") for name in names[:6] for meaning in ROW_MEANINGS]
    question = msg(
        "Several values could be the active import: %(names)s. Choose one.", names="; ".join(names[:20])
    )
    return Question(file, question, "column", choices, also)


def _merit(candidate: Candidate, options: Options) -> tuple[bool, ...]:
    said = candidate.label
    return (
        not candidate.is_empty,
        said.has("mapped"),
        said.is_measure,
        not said.has("comparison"),
        options.cumulative is None or said.is_register == options.cumulative,
        not options.unit or said.unit == options.unit.lower(),
        not options.unit or said.is_power != options.unit.endswith("h"),
        not said.has("tariff") or said.has("mapped"),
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
        are_parts = (
            all(said.has("tariff", "mapped") for said in labels) and len({s.is_register for s in labels}) == 1
        )
        if len(rivals) == 1 or are_parts:
            chosen += rivals
        elif channel == Channel.ACTIVE_IMPORT:
            raise _ask_which([candidates[i] for i in rivals], file)
    return chosen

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
    """A column, or a kind of row, that could hold values. `position` counts columns from 1."""

    name: str
    label: Label
    is_empty: bool = False
    position: int | None = None


def named(candidates: Sequence[Candidate], name: str) -> list[int]:
    """The places of the candidates with this name, as spelt or loosely, or at a position such as `#3`."""
    by_position = []
    exact = []
    loose = []
    for place, candidate in enumerate(candidates):
        if candidate.position and name.lstrip("#") == str(candidate.position):
            by_position.append(place)
        if candidate.name.casefold() == name.casefold():
            exact.append(place)
        if words(name) and words(candidate.name) == words(name):
            loose.append(place)
    if by_position and name.startswith("#"):
        return by_position
    return exact or loose or by_position


def _ask_which(rivals: Sequence[Candidate], file: str) -> Question:
    """The question which is the active import. The answers name one of them, or add them all up."""
    names = [rival.name for rival in rivals]
    choices = [
        f"#{rival.position}" if rival.position and len(named(rivals, rival.name)) > 1 else rival.name
        for rival in rivals
    ]
    if all(rival.position for rival in rivals):
        also = [Answer("map", ",".join(f"#{rival.position}" for rival in rivals) + "=import")]
        also += [
            Answer("map", f"#{rival.position}={role}") for rival in rivals[:6] for role in ROLES_OF_RIVALS
        ]
    else:
        also = [Answer("code", f"{name}={meaning}") for name in names[:6] for meaning in ROW_MEANINGS]
    question = msg(
        "Several values could be the active import: %(names)s. Choose one.", names="; ".join(names[:20])
    )
    return Question(file, question, "column", choices, also)


def _merit(candidate: Candidate, options: Options) -> tuple[bool, ...]:
    """What speaks for a candidate, the weightiest first. The greater tuple wins."""
    label = candidate.label
    return (
        not candidate.is_empty,
        label.has("mapped"),
        label.is_measure,
        not label.has("comparison"),
        options.cumulative is None or label.is_register == options.cumulative,
        not options.unit or label.unit == options.unit.lower(),
        not options.unit or label.is_power != options.unit.endswith("h"),
        not label.has("tariff") or label.has("mapped"),
        not label.is_power,
        label.has_direction or not (label.rest or label.has("bookkeeping", "estimated", "start", "end")),
    )


def choose(candidates: Sequence[Candidate], options: Options, file: str) -> list[int]:
    """The places of the best for each channel. It has several only where they are its tariffs or phases."""
    chosen = []
    for channel in Channel:
        rivals = {
            place: candidate
            for place, candidate in enumerate(candidates)
            if candidate.label.channel == channel and not candidate.label.has("other")
        }
        if not rivals:
            continue
        merits = {place: _merit(rival, options) for place, rival in rivals.items()}
        best = max(merits.values())
        if all(rival.label.has("tariff") for rival in rivals.values()):
            # A tariff's column is empty for half of the day, so the first merit does not count.
            winners = [place for place in rivals if merits[place][1:] == best[1:]]
        else:
            winners = [place for place in rivals if merits[place] == best]
        labels = [rivals[place].label for place in winners]
        are_shares = all(label.has("tariff", "mapped") for label in labels)
        are_alike = len({label.is_register for label in labels}) == 1
        if len(winners) == 1 or (are_shares and are_alike):
            chosen += winners
        elif channel == Channel.ACTIVE_IMPORT:
            raise _ask_which([rivals[place] for place in winners], file)
    return chosen

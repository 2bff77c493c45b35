"""Inputs that other apps have already worked out."""

from portal.text import Text
from tariffs.revenue.calc.expression import Key
from tariffs.revenue.calc.inputs import Entry, Sector

PARTS: tuple[str, ...] = ()


def fetch(sector: Sector, part: str) -> tuple[dict[Key, Entry], list[Text]]:
    return {}, []

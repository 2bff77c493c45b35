"""What the glossary says of a figure: its label, unit, range and article."""

from dataclasses import dataclass, replace

from portal.text import Text, msg

# A name ends in its unit. Longer endings come first.
UNITS = {
    "_eur_per_kw_year": "€/kW/year",
    "_eur_per_mwh": "€/MWh",
    "_cents_per_kwh": "€c/kWh",
    "_keur": "€000",
    "_pct": "%",
    "_pct_of_billed": "%",
    "_gwh": "GWh",
    "_mwh": "MWh",
    "_mw": "MW",
    "_kt": "kt",
}
LARGEST = 1e12


@dataclass(frozen=True)
class Range:
    """The values that a figure can take."""

    at_least: float = -LARGEST
    at_most: float = LARGEST
    above: float | None = None
    below: float | None = None

    def fault(self, value: float, name: Text | str) -> Text | None:
        """Why a value is outside the range, or None if it is within."""
        if self.above is not None and value <= self.above:
            return msg("%(name)s must be above %(limit)s.", name=name, limit=self.above)
        if self.below is not None and value >= self.below:
            return msg("%(name)s must be below %(limit)s.", name=name, limit=self.below)
        if value < self.at_least:
            return msg("%(name)s must be at least %(limit)s.", name=name, limit=int(self.at_least))
        if value > self.at_most:
            return msg("%(name)s must be at most %(limit)s.", name=name, limit=int(self.at_most))
        return None


ANY = Range()
AMOUNT = Range(at_least=0)
POSITIVE = Range(above=0)
SHARE = Range(at_least=0, at_most=100)
PART_OF = Range(at_least=0, below=100)
RATE = Range(above=-100, at_most=1000)


@dataclass(frozen=True)
class Term:
    """What a name means. `default` stands in for an empty input; without one, empty is missing."""

    name: str
    label: Text
    range: Range = ANY
    default: float | None = None
    yearly: bool = True
    reference: str = ""
    heading: Text | None = None

    @property
    def unit(self) -> str:
        return next((unit for ending, unit in UNITS.items() if self.name.endswith(ending)), "")

    @property
    def decimals(self) -> int:
        return {"€000": 1, "GWh": 2, "MWh": 0, "%": 2, "MW": 1}.get(self.unit, 3)


def section(heading: Text, reference: str, *terms: Term) -> list[Term]:
    """The terms under one heading. Each takes the section's reference unless it has its own."""
    return [replace(term, heading=heading, reference=term.reference or reference) for term in terms]

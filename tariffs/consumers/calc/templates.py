"""Definitions to start from."""

from dataclasses import dataclass

from portal.text import Text, msg


@dataclass(frozen=True)
class Template:
    name: Text
    tariff_group: int
    annual_kwh: float
    fuse: str = ""
    activities: tuple[str, ...] = ()
    electric_heating: bool | None = None


KOSOVO = (
    Template(msg("Small household"), 5, 3_600, "3x25", electric_heating=False),
    Template(msg("Medium household"), 5, 6_000, "3x25"),
    Template(msg("Household with electric heating"), 5, 10_000, "3x25", electric_heating=True),
    Template(msg("Large household"), 5, 15_000, "3x35", electric_heating=True),
    Template(msg("Household on one rate"), 6, 3_600, "3x25"),
    Template(msg("Small business"), 4, 3_500, "3x25"),
    Template(msg("Office"), 4, 9_000, "3x25", ("offices", "institutions")),
    Template(msg("Shop"), 4, 9_000, "3x25", ("markets-shops",)),
    Template(msg("Café or restaurant"), 4, 9_000, "3x25", ("cafes-restaurants",)),
    Template(msg("Bakery"), 4, 9_000, "3x25", ("bakeries",)),
    Template(msg("Public lighting"), 8, 6_500, "3x25"),
    Template(msg("Workshop at 0.4 kV"), 3, 80_000, "3x100"),
    Template(msg("Industry at 10 kV"), 2, 480_000),
    Template(msg("Industry at 35 kV"), 1, 900_000),
)
# Finland's fourteen, each placed in the nearest of Kosovo's tariff groups.
FINLAND = (
    Template(msg("Summer cabin"), 5, 1_000, "3x25"),
    Template(msg("Apartment, one phase"), 5, 1_500, "1x25"),
    Template(msg("Apartment, three phases"), 5, 2_500, "3x25"),
    Template(msg("House without electric heating"), 5, 5_000, "3x25", electric_heating=False),
    Template(msg("Efficient house with electric heating"), 5, 10_000, "3x25", electric_heating=True),
    Template(msg("House with direct electric heating"), 5, 16_000, "3x25", electric_heating=True),
    Template(msg("House with storage heating"), 5, 19_000, "3x25", electric_heating=True),
    Template(msg("Outdoor lighting"), 8, 34_000, "3x35"),
    Template(msg("Cattle farm"), 4, 42_000, "3x35"),
    Template(msg("Business, short hours"), 4, 50_000, "3x63"),
    Template(msg("Small industry, one shift"), 3, 180_000, "3x160"),
    Template(msg("Business, long hours"), 3, 600_000, "3x400"),
    Template(msg("Medium-voltage industry, one shift"), 2, 1_000_000),
    Template(msg("Medium-voltage industry, three shifts"), 2, 6_000_000),
)
TEMPLATES = {
    f"{source}-{number}": template
    for source, listed in {"kosovo": KOSOVO, "finland": FINLAND}.items()
    for number, template in enumerate(listed, 1)
}

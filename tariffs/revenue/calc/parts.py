"""The parts of the sector model: the eight licensed activities, and what joins them."""

from portal.text import msg

BALANCE = "balance"
GENERATION = "generation"
PRICE = "price"
MINE = "mine"
KOSOVO_A = "kosovo_a"
KOSOVO_B = "kosovo_b"
TRANSMISSION = "transmission"
SO = "so"
MO = "mo"
DSO = "dso"
SUPPLIER = "supplier"

PARTS = {
    BALANCE: msg("Energy balance"),
    MINE: msg("Mine"),
    KOSOVO_A: msg("Kosovo A"),
    KOSOVO_B: msg("Kosovo B"),
    GENERATION: msg("Both stations"),
    TRANSMISSION: msg("Transmission"),
    SO: msg("System operator"),
    MO: msg("Market operator"),
    DSO: msg("Distribution"),
    PRICE: msg("Wholesale price"),
    SUPPLIER: msg("Public supplier"),
}
STATIONS = (KOSOVO_A, KOSOVO_B)
KOSTT_PARTS = (TRANSMISSION, SO, MO)
ACTIVITIES = (MINE, *STATIONS, *KOSTT_PARTS, DSO, SUPPLIER)

LEVELS = ("35kv", "10kv", "04kv")
# The levels that each network element serves.
ELEMENTS = {
    "lines_35kv": LEVELS,
    "transformers_35_10kv": LEVELS[1:],
    "lines_10kv": LEVELS[1:],
    "transformers_10_04kv": LEVELS[2:],
    "lines_04kv": LEVELS[2:],
}
ASSET_CLASSES = {
    "buildings": msg("Buildings"),
    "lines": msg("Lines and cables"),
    "plant": msg("Plant and transformers"),
    "meters": msg("Meters"),
    "vehicles": msg("Vehicles and tools"),
    "it": msg("IT systems"),
}
# What may follow the point in a name such as `billed_mwh.10kv`.
QUALIFIERS = {
    **PARTS,
    **ASSET_CLASSES,
    "35kv": msg("35 kV"),
    "10kv": msg("10 kV"),
    "04kv": msg("0.4 kV"),
    "400_220": msg("400/220 kV"),
    "110": msg("110 kV"),
    "lines_35kv": msg("35 kV lines"),
    "transformers_35_10kv": msg("35/10 kV transformers"),
    "lines_10kv": msg("10 kV lines"),
    "transformers_10_04kv": msg("10/0.4 kV transformers"),
    "lines_04kv": msg("0.4 kV lines"),
}


def parts_seen_by(activities: set[str]) -> list[str]:
    """What the holder of these activities may see, in the model's order."""
    if not activities:
        return []
    seen = activities | {BALANCE}
    if activities >= set(STATIONS):
        seen.add(GENERATION)
    if SUPPLIER in activities:
        seen.add(PRICE)
    return [part for part in PARTS if part in seen]

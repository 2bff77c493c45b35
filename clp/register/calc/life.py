"""Whether a metering point is connected, and on which market it buys."""

from portal.text import msg

CONNECTED = "connected"
DISCONNECTED = "disconnected"
STATUSES = {CONNECTED: msg("Connected"), DISCONNECTED: msg("Disconnected")}

UNIVERSAL = "universal"
OPEN = "open"
MARKETS = {UNIVERSAL: msg("Universal service"), OPEN: msg("Open market")}

# What holds for a point of which the register does not say.
USUAL = {"status": CONNECTED, "market": UNIVERSAL}

# As billing systems write them, in English, Albanian and Serbian.
STATUS_WORDS = {
    **dict.fromkeys([CONNECTED, "active", "aktiv", "i kyçur", "kyçur", "aktivan", "priključen"], CONNECTED),
    **dict.fromkeys(
        [DISCONNECTED, "inactive", "pasiv", "joaktiv", "i shkyçur", "shkyçur", "neaktivan", "isključen"],
        DISCONNECTED,
    ),
}
MARKET_WORDS = {
    **dict.fromkeys([UNIVERSAL, "universal service", "shërbim universal", "univerzalna usluga"], UNIVERSAL),
    **dict.fromkeys([OPEN, "open market", "treg i hapur", "otvoreno tržište"], OPEN),
}

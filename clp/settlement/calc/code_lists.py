"""The codes that ENTSO-E's code list (version 95) allows in an EnergyAccount document."""


def _codes(*ranges: str) -> frozenset[str]:
    """From ranges such as "A01-A28", both ends included."""
    return frozenset(
        f"{span[0]}{number:02d}" for span in ranges for number in range(int(span[1:3]), int(span[5:]) + 1)
    )


ROLES = _codes("A01-A60")
PRODUCTS = frozenset(
    f"871686700{ending}"
    for ending in ("0016", "0023", "0030", "0047", "0115", "0122", "0139", "0146", "9911")
)

# By the fields of `energy_account.Codes`.
ALLOWED = {
    "document_type": _codes("A01-A28", "A30-A99", "B01-B52"),
    "process_type": _codes("A01-A75"),
    "classification_type": _codes("A01-A02"),
    "sender_role": ROLES,
    "receiver_role": ROLES,
    "business_type": _codes("A01-A38", "A40-A99", "B01-B99", "C01-C96"),
    "product": PRODUCTS,
    "aggregation": _codes("A01-A16"),
}

from tests.access.portal import EVERY_ROLE

ACCESS = {
    "safeguards:safeguards": "dso ero",
    "safeguards:second-person": "ero",
    "safeguards:supersession": "dso ero",
    "forms:unsent": EVERY_ROLE,
}

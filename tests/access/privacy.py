from tests.access.casework import PARTIES

ACCESS = {
    "privacy:papers": PARTIES,
    "privacy:remove-paper": PARTIES,
    "privacy:index": "dso ero",
    "privacy:point": "dso",
    "privacy:account": "dso",
    "privacy:erasure": "dso ero",
    "privacy:own": "customer",
}

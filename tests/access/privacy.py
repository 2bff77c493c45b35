ACCESS = {
    "privacy:index": "dso ero",
    "privacy:point": "dso",
    "privacy:account": "dso",
    "privacy:erasure": "dso ero",
    "privacy:own": "customer",
}

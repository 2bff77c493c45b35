from tests.access.portal import PUBLIC

READERS = "dso ero kostt supplier brp"
FOR_DSO = """new-run settings release concerned-points inputs batch batch-file withdraw upload enter template
new-agreement new-customer-agreement end-agreement"""

ACCESS = {
    **{f"settlement:{name}": "dso" for name in FOR_DSO.split()},
    "settlement:loads": READERS,
    "settlement:loads-file": READERS,
    "settlement:forecast": READERS,
    "settlement:forecast-file": READERS,
    "settlement:runs": READERS,
    "settlement:run": "dso ero",
    "settlement:system": "dso ero kostt",
    "settlement:agreements": "dso ero",
    "settlement:reads": "dso ero",
    "settlement:point": "dso customer",
    "settlement:point-file": "dso customer",
    "api:supplier-loads": READERS,
    "api:supplier-runs": READERS,
    "api:supplier-forecast": READERS,
    "api:supplier-inputs": "dso",
    "settlement:statement": "dso supplier brp",
    "settlement:statement-file": "dso supplier brp",
    "settlement:shapes": PUBLIC,
    "settlement:shapes-file": PUBLIC,
    "api:supplier-statement": "dso supplier brp",
    "api:settlement-shapes": PUBLIC,
    "api:consumption": "dso customer",
}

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
    "settlement:new-dispute": "supplier brp",
    "settlement:disputes": "dso ero supplier brp",
    "settlement:dispute": "dso ero supplier brp",
    "losses:hourly": "dso ero",
    "losses:hourly-file": "dso ero",
    "losses:fill-draft": "dso",
    "reviews:charge-statements": "dso ero supplier",
    "reviews:charge-statements-file": "dso ero supplier",
    "api:charge-statements": "dso ero supplier",
    "api:consumption": "dso customer",
}

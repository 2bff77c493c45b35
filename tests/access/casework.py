from tests.access.portal import EVERY_ROLE, PUBLIC

FILERS = "dso kostt supplier brp licensee"
PARTIES = f"{FILERS} ero"

ACCESS = {
    "notifications:notifications": EVERY_ROLE,
    "notifications:follow": EVERY_ROLE,
    "casework:obligations": PARTIES,
    "casework:cases": PARTIES,
    "casework:start": FILERS,
    "casework:case": PARTIES,
    "casework:papers": "ero",
    "casework:draft": PARTIES,
    "casework:recalculate": PARTIES,
    "casework:wording": "ero",
    "casework:version": PARTIES,
    "casework:receipt": PARTIES,
    "casework:step": PARTIES,
    "api:cases": PARTIES,
    "api:case": PARTIES,
    "api:obligations": PARTIES,
    # A file that is not published is "not found" for all but the parties.
    "casework:document": PUBLIC,
    "casework:decision": PUBLIC,
}

from tests.access.portal import PUBLIC

FILERS = "dso kostt"
READERS = "dso kostt ero"

ACCESS = {
    "losses:company": READERS,
    "losses:compare": READERS,
    "losses:calculator": READERS,
    "losses:new-comparator": "ero",
    "losses:comparator": "ero",
    "losses:remove-comparator": "ero",
    "losses:set": "ero",
    "losses:file": FILERS,
    "losses:template": FILERS,
    "losses:balance": FILERS,
    "losses:upload": FILERS,
    "losses:licence-report": FILERS,
    "losses:apply": FILERS,
    "losses:adjust": FILERS,
    "losses:approved": PUBLIC,
    "losses:decision": PUBLIC,
    "api:approved-losses": PUBLIC,
    "api:file-balance": FILERS,
    "api:balances": READERS,
}

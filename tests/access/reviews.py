from tests.access.portal import PUBLIC

LICENSEES = "dso kostt supplier licensee"

ACCESS = {
    "reviews:take-down": "ero",
    **{f"reviews:{name}": f"ero {LICENSEES}" for name in ("reviews", "round", "start", "proposal", "plan")},
    "reviews:substitute": LICENSEES,
    **{f"reviews:{name}": PUBLIC for name in ("charges", "consultations", "consultation", "paper")},
    "reviews:moderate": "ero",
    "api:charges": PUBLIC,
}

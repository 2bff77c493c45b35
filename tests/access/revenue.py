MODEL_USERS = "ero dso kostt supplier licensee"
PAGES = "scenarios scenario workbook compare copy settings upload figure part explain inputs fetch asset"

ACCESS = {
    **{f"revenue:{name}": MODEL_USERS for name in PAGES.split()},
    **{f"revenue:{name}": MODEL_USERS for name in ("history", "recalculate", "delete")},
    "revenue:promote": "ero",
    "revenue:new": "ero",
    "revenue:licences": "ero",
    "api:revenue-scenarios": MODEL_USERS,
    "api:revenue-figures": MODEL_USERS,
}

from tests.access.portal import EVERY_ROLE, PUBLIC

STAFF, EDITORS = "dso ero", "dso ero supplier"

ACCESS = {
    **{f"consumers:{name}": STAFF for name in ("studies", "study", "cluster", "types", "type", "templates")},
    **{f"consumers:{name}": STAFF for name in ("new-type", "edit-type", "build", "build-all")},
    "consumers:model": PUBLIC,
    "consumers:approve": "ero",
    "consumers:exception": "ero",
    **{f"retail:{name}": PUBLIC for name in ("tariffs", "statistics", "calculator")},
    **{
        f"retail:{name}": EDITORS
        for name in ("lists", "new-list", "list", "new-tariff", "tariff", "remove-tariff")
    },
    **{f"retail:{name}": EDITORS for name in ("start-impact", "impact", "forecast", "solver", "rename")},
    "retail:publish": "ero",
    "retail:start-review": "ero",
    "retail:apply": "supplier",
    **{
        f"api:{name}": PUBLIC
        for name in ("type-consumers", "type-consumer", "retail-tariffs", "price-statistics", "bill-shares")
    },
    "api:type-bill": EVERY_ROLE,
}

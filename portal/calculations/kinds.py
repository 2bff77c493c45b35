from portal.calculations.calc import Kind
from portal.declarations import declared
from portal.errors import InputError
from portal.text import msg


def all_kinds() -> dict[str, Kind]:
    """Every app's kinds of calculation, by name."""
    return {kind.name: kind for of_app in declared("calculations", "KINDS") for kind in of_app}


def kind_named(name: object) -> Kind:
    kinds = all_kinds()
    if not isinstance(name, str) or name not in kinds:
        known = ", ".join(sorted(kinds))
        raise InputError(
            msg("The kind “%(kind)s” is unknown. Choose from: %(known)s.", kind=name, known=known)
        )
    return kinds[name]

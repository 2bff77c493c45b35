from importlib import import_module
from importlib.util import find_spec

from django.conf import settings

from portal.calculations.calc import Kind
from portal.errors import InputError
from portal.text import msg


def all_kinds() -> dict[str, Kind]:
    modules = [f"{app}.calculations" for app in settings.PROJECT_APPS if app != "portal"]
    return {kind.name: kind for name in modules if find_spec(name) for kind in import_module(name).KINDS}


def kind_named(name: object) -> Kind:
    kinds = all_kinds()
    if not isinstance(name, str) or name not in kinds:
        known = ", ".join(sorted(kinds))
        raise InputError(
            msg("The kind “%(kind)s” is unknown. Choose from: %(known)s.", kind=name, known=known)
        )
    return kinds[name]

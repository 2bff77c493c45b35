"""Finds what the apps declare in modules of an agreed name, so that the portal need import none of them."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from django.conf import settings


@cache
def modules_named(module_name: str) -> list[ModuleType]:
    """That module of each app that has one, in the order of `PROJECT_APPS`."""
    paths = [f"{app}.{module_name}" for app in settings.PROJECT_APPS]
    return [import_module(path) for path in paths if find_spec(path)]


def declared(module_name: str, name: str) -> list[Any]:
    """Each app's `module_name.name`. An app may lack the module or the name."""
    return [getattr(module, name) for module in modules_named(module_name) if hasattr(module, name)]

"""Finds what the apps declare in modules of an agreed name, so that the portal need import none of them."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from django.conf import settings


@cache
def declared(module_name: str, name: str) -> list[Any]:
    """Each app's `module_name.name`, in the order of `PROJECT_APPS`. An app may lack either."""
    paths = [f"{app}.{module_name}" for app in settings.PROJECT_APPS]
    modules = [import_module(path) for path in paths if find_spec(path)]
    return [getattr(module, name) for module in modules if hasattr(module, name)]

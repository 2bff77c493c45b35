"""What a program can be written against: routes, command flags and public names.

At a release, `python -m tests.release.interface NAME` records them. A record is never written again.
"""

import ast
import gzip
import importlib
import inspect
import json
import os
import sys
from pathlib import Path

RECORDS = Path(__file__).parent / "records"
PACKAGES = ("portal", "clp", "losses", "tariffs")
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
CATCH_ALL = ("VAR_POSITIONAL", "VAR_KEYWORD")


def routes(patterns=None, prefix="", namespace=""):
    """Each route's name and its pattern."""
    from django.urls import URLResolver, get_resolver

    found = {}
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        pattern = f"{prefix}{entry.pattern}"
        if isinstance(entry, URLResolver):
            inner = f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            found |= routes(entry.url_patterns, pattern, inner)
        else:
            found[f"{namespace}{entry.name}"] = pattern
    return found


def api_operations():
    """Each API method and path, with its query parameters and whether each is required."""
    from drf_spectacular.generators import SchemaGenerator

    paths = SchemaGenerator().get_schema(request=None, public=True)["paths"]
    return {
        f"{method} {path}": {
            parameter["name"]: parameter.get("required", False)
            for parameter in operation.get("parameters", [])
        }
        for path, operations in paths.items()
        for method, operation in operations.items()
    }


def commands():
    """Each command's flags and positional arguments, and whether each is required."""
    from django.core.management import get_commands, load_command_class

    found = {}
    for name, app in get_commands().items():
        if app.split(".")[0] in PACKAGES:
            parser = load_command_class(app, name).create_parser("ngarkesa", name)
            found[name] = {
                flag: action.required
                for action in parser._actions
                for flag in action.option_strings or [action.dest]
            }
    return found


def parameters_of(function):
    """Name, kind and whether it is required, for each parameter. None for what has no signature."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [each.name, each.kind.name, each.default is each.empty and each.kind.name not in CATCH_ALL]
        for each in parameters
    ]


def _names_defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.ClassDef):
            yield node.name
            methods = [inner.name for inner in node.body if isinstance(inner, ast.FunctionDef)]
            yield from (f"{node.name}.{method}" for method in methods)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = [name for target in targets for name in ast.walk(target) if isinstance(name, ast.Name)]
            yield from (name.id for name in names if isinstance(name.ctx, ast.Store))


def look_up(module_name, dotted_name):
    found = importlib.import_module(module_name)
    for part in dotted_name.split("."):
        found = getattr(found, part)
    return found


def signature_of(found):
    return parameters_of(found) if callable(found) else None


def public_names():
    """By module: each public name, with its parameters if it can be called."""
    root = Path(importlib.import_module("portal").__file__).parent.parent
    modules = {}
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        if "migrations" in path.parts:
            continue
        module_name = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        exported = getattr(importlib.import_module(module_name), "__all__", [])
        names = [*_names_defined(ast.parse(path.read_text()).body), *exported]
        modules[module_name] = {
            name: signature_of(look_up(module_name, name))
            for name in names
            if not any(part.startswith("_") for part in name.split("."))
        }
    return modules


def broken_calls(released, current):
    """Why a call that fitted the `released` parameters may not fit the `current` ones."""
    if current is None:
        return ["it cannot be called"]
    faults = []
    kinds = {name: kind for name, kind, _required in current}
    by_position = [name for name, kind, _required in current if kind in BY_POSITION]
    for position, (name, kind, _required) in enumerate(released):
        if kind in CATCH_ALL:
            is_kept = kind in kinds.values()
        elif kind == "KEYWORD_ONLY":
            is_kept = name in kinds or "VAR_KEYWORD" in kinds.values()
        elif kind == "POSITIONAL_ONLY":
            is_kept = position < len(by_position)
        elif position >= len(by_position):
            # It is passed on, as a subclass does to its base.
            is_kept = name not in kinds and all(kind in kinds.values() for kind in CATCH_ALL)
        else:
            is_kept = by_position[position : position + 1] == [name] and kinds[name] == kind
        if not is_kept:
            faults.append(f"{name} is gone or has moved")
    was_required = {name for name, _kind, required in released if required}
    unnamed = sum(kind == "POSITIONAL_ONLY" for _name, kind, _required in released)
    faults += [
        f"{name} is now required"
        for name, _kind, required in current[unnamed:]
        if required and name not in was_required
    ]
    return faults


def read_record(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def main(name):
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    record = {"routes": routes(), "api": api_operations(), "commands": commands(), "names": public_names()}
    with gzip.open(RECORDS / f"{name}.json.gz", "xt") as file:
        json.dump(record, file, indent=0)


if __name__ == "__main__":
    main(sys.argv[1])

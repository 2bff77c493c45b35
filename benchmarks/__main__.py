"""Runs each suite in a process and a home of its own, and prints its figures."""

import argparse
import dataclasses
import importlib
import json
import os
import pkgutil
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import suites

NAMES = sorted(module.name for module in pkgutil.iter_modules(suites.__path__))


def line(figure: dict) -> str:
    low, high = figure["at_least"], figure["at_most"]
    target = f"≥ {low:g}" if low is not None else f"≤ {high:g}" if high is not None else ""
    verdict = {True: "met", False: "MISSED", None: ""}[figure["met"]]
    detail = ", ".join(
        f"{k} {v if isinstance(v, str) else format(v, '.4g')}" for k, v in figure["detail"].items()
    )
    return f"{figure['name']:<64}{figure['value']:>10.4g} {figure['unit']:<8}{target:<9}{verdict:<8}{detail}"


def run_here(name: str, folder: Path, named: bool) -> None:
    import django
    from django.conf import settings

    django.setup()
    # The suites prepare their data as one user.
    settings.SECOND_PERSON_AT_FIRST = False
    suite = importlib.import_module(f"benchmarks.suites.{name}")
    figures = []
    for measure in suite.run(folder) if named or getattr(suite, "BY_DEFAULT", True) else []:
        figures.append({"suite": name, **dataclasses.asdict(measure), "met": measure.met})
        print(line(figures[-1]), flush=True)
    (folder / "figures.json").write_text(json.dumps(figures, default=float))


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of: {', '.join(NAMES)}")
    parser.add_argument(
        "--json", nargs="?", const="-", metavar="FILE", help="also write JSON (default: to stdout)"
    )
    parser.add_argument("--inside", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inside:
        return run_here(options.inside[0], Path(options.inside[1]), bool(options.suites))
    if unknown := set(options.suites) - set(NAMES):
        parser.error(f"unknown suite {min(unknown)}")
    figures, failed = [], []
    environment = {k: v for k, v in os.environ.items() if k not in {"DATABASE_URL", "REDIS_URL"}}
    for name in options.suites or NAMES:
        with tempfile.TemporaryDirectory(prefix="ngarkesa-bench-") as folder:
            environment |= {"NGARKESA_HOME": f"{folder}/home", "DJANGO_SETTINGS_MODULE": "portal.settings"}
            command = [sys.executable, "-m", "benchmarks", *options.suites, "--inside", name, folder]
            if subprocess.run(
                command, env=environment, stdout=sys.stderr if options.json == "-" else None
            ).returncode:
                failed.append(name)
            else:
                figures += json.loads(Path(folder, "figures.json").read_text())
    if options.json:
        machine = {
            "platform": platform.platform(),
            "cores": os.cpu_count(),
            "python": platform.python_version(),
        }
        report = json.dumps({"machine": machine, "figures": figures, "failed": failed}, indent=2)
        print(report) if options.json == "-" else Path(options.json).write_text(report)
    return sys.exit(f"These suites failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()

"""Plants faults in the money, profile and access code with mutmut, and counts how many the tests find.

Each area is copied to build/mutation/AREA. There, `mutmut show NAME` prints a fault that survived.
"""

import argparse
import json
import random
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ["portal", "clp", "losses", "tariffs"]
TARGET_SHARE = 0.9
# A fault that makes the tests fail, hang or crash is found. One that no test reaches is not.
FOUND = {"killed", "timeout", "segfault"}
QUICK = ["-m", "quick"]


class Area(NamedTuple):
    """Code to plant faults in, and the tests that must find them."""

    files: list[str]
    pytest_arguments: list[str]
    # Where a file holds other things too, a pattern for the names of the functions that count.
    functions: str = ""


AREAS = {
    "retail": Area(["tariffs/retail/calc/*"], [*QUICK, "tests/tariffs/retail", "tests/tariffs/consumers"]),
    "revenue": Area(
        ["tariffs/revenue/calc/*", "tariffs/reviews/calc*"],
        [*QUICK, "tests/tariffs/revenue", "tests/tariffs/reviews"],
    ),
    "losses": Area(["losses/calc/*"], [*QUICK, "tests/losses"]),
    "settlement": Area(["clp/settlement/calc/*"], [*QUICK, "tests/clp/settlement"]),
    "profiles": Area(["clp/profiles/calc/*"], [*QUICK, "tests/clp/profiles", "tests/clp/test_days.py"]),
    "access": Area(
        [
            "portal/accounts/access.py",
            "portal/accounts/middleware.py",
            "portal/accounts/queries.py",
            "portal/audit/queries.py",
            "portal/caching/middleware.py",
            "portal/casework/queries.py",
            "portal/jobs/queries.py",
            "portal/uploads/queries.py",
            "clp/settlement/queries/access.py",
            "clp/settlement/queries/disputes.py",
            "losses/queries/balances.py",
            "tariffs/retail/queries/applications.py",
            "tariffs/retail/queries/lists.py",
            "tariffs/revenue/queries.py",
        ],
        # Each fault starts pytest anew, and reading the migrations would take longer than the tests.
        ["--reuse-db", "--no-migrations", "tests/rights"],
        functions=r"^portal\.accounts\.(access|middleware)|settlement\.queries\.access|_may_|_is_visitor"
        r"|_is_party|_second_factor|x_(case|step|entrie|job|upload|dispute|scenario|list|companie)s_for_",
    ),
}


def copy_project(area: Area, folder: Path) -> None:
    """Make a fresh copy of the project, with mutmut's settings for the area."""
    shutil.rmtree(folder, ignore_errors=True)
    for name in [*PACKAGES, "templates", "static", "tests", "docs"]:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    # pytest-django imports from the nearest folder that has this file.
    shutil.copy(ROOT / "manage.py", folder)
    settings = {
        "source_paths": PACKAGES,
        "only_mutate": area.files,
        "also_copy": ["manage.py", "templates", "static", "docs"],
        "pytest_add_cli_args_test_selection": area.pytest_arguments,
        "pytest_add_cli_args": [option for option in area.pytest_arguments if option.startswith("--")],
        # Another wording is no fault of a figure or a right.
        "disable_mutation_types": ["string.wrap", "string.lower", "string.upper"],
        "use_git_change_detection": False,
        "timeout_constant": 10,
    }
    lines = [f"{name} = {json.dumps(value)}" for name, value in settings.items()]
    project = (ROOT / "pyproject.toml").read_text()
    (folder / "pyproject.toml").write_text("\n".join([project, "[tool.mutmut]", *lines, ""]))


def mutmut(folder: Path, *arguments: str) -> str:
    """What a mutmut command prints. It is also kept in the folder's log."""
    command = [sys.executable, "-m", "mutmut", *arguments]
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    with (folder / "mutmut.log").open("a") as log:
        log.write(output.stdout + output.stderr)
    return output.stdout


def statuses(folder: Path) -> dict[str, str]:
    """What became of each fault, by its name."""
    lines = mutmut(folder, "results", "--all", "true").splitlines()
    return dict(line.strip().split(": ") for line in lines)


def try_area(name: str, sample_size: int, seed: int) -> Counter[str]:
    """Try a random sample of the area's faults, print the survivors, and count the outcomes."""
    area = AREAS[name]
    folder = ROOT / "build" / "mutation" / name
    copy_project(area, folder)
    # mutmut has no command that only writes the faults, so it is asked to run one that does not exist.
    mutmut(folder, "run", "--max-children=1", "none")
    faults = sorted(fault for fault in statuses(folder) if re.search(area.functions, fault))
    sample = random.Random(seed).sample(faults, min(sample_size, len(faults)))
    # One at a time, since the tests share a database.
    mutmut(folder, "run", "--max-children=1", *sample)

    status_of = statuses(folder)
    outcomes = Counter(status_of[fault] for fault in sample)
    if not sample or outcomes["not checked"]:
        sys.exit(f"mutmut did not finish. See {folder / 'mutmut.log'}")
    for fault in sorted(sample):
        if status_of[fault] not in FOUND:
            print(f"  {status_of[fault]}: {fault}")
    print(f"{name}: {len(sample)} of {len(faults)} faults tried, {dict(outcomes)}")
    return outcomes


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/mutate", description=__doc__)
    parser.add_argument("areas", nargs="*", metavar="AREA", help=f"{', '.join(AREAS)}; default: all")
    parser.add_argument("--sample", type=int, default=200, help="faults tried in each area; default: 200")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for name in set(options.areas) - set(AREAS):
        parser.error(f"there is no area “{name}”")

    shares = []
    for name in options.areas or AREAS:
        outcomes = try_area(name, options.sample, options.seed)
        shares.append(sum(outcomes[status] for status in FOUND) / outcomes.total())
        print(f"{name}: the tests found {shares[-1]:.0%}")
    return int(min(shares) < TARGET_SHARE)


if __name__ == "__main__":
    sys.exit(main())

"""The code version that stored results record."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGES = ("portal", "clp", "losses", "tariffs")


@cache
def code_version() -> str:
    """The release and a digest of its source, which is the same in a checkout and in a wheel."""
    root = Path(__file__).resolve().parent.parent
    digest = hashlib.sha256()
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{version('ngarkesa')}+{digest.hexdigest()[:12]}"

"""The folder that holds an installation's files: `NGARKESA_HOME`."""

import os
import secrets
import tempfile
from functools import cache
from pathlib import Path


def default_home(name: str = "ngarkesa") -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / name


def home() -> Path:
    return Path(os.environ.get("NGARKESA_HOME") or default_home()).expanduser().resolve()


def private_folder(*parts: str) -> Path:
    """A folder under the home that only its owner can enter."""
    folder = home()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for part in parts:
        folder /= part
        folder.mkdir(mode=0o700, exist_ok=True)
    return folder


@cache
def secret_key() -> str:
    """The installation's secret, generated on first use."""
    path = home() / "secret-key"
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=private_folder()) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            try:
                # Linking is atomic, so processes that start together agree on one secret.
                os.link(draft.name, path)
            except FileExistsError:
                return path.read_text()
    return path.read_text()

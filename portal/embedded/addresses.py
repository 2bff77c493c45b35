"""Where the local servers listen. Settings read this without starting anything."""

import hashlib
import os
import tempfile
from pathlib import Path
from urllib.parse import quote

from portal.home import home

# A socket's path holds about 100 bytes, of which the folder and file below this one take 25.
LONGEST_SOCKET_FOLDER = 75
LONGEST_TEMP_FOLDER = 40
# The variable that names a server of your own, in place of each local one.
ENVIRONMENT = {"postgres": "DATABASE_URL", "valkey": "REDIS_URL"}


def socket_folder(server: str) -> Path:
    """The server's folder, or for a very deep home the short link to it that its keeper makes."""
    folder = home() / "servers"
    if len(os.fsencode(folder)) <= LONGEST_SOCKET_FOLDER:
        return folder / server
    digest = hashlib.sha256(os.fsencode(folder / server)).hexdigest()[:12]
    temp_folder = tempfile.gettempdir()
    if len(temp_folder) > LONGEST_TEMP_FOLDER:
        temp_folder = "/tmp"
    return Path(temp_folder) / f"ngarkesa-{os.geteuid()}-{digest}" / server


def database_url(name: str = "ngarkesa") -> str:
    return f"postgresql://ngarkesa@{quote(str(socket_folder('postgres')), safe='')}/{name}"


def redis_url() -> str:
    return f"unix://{quote(str(socket_folder('valkey') / 'valkey.sock'))}"

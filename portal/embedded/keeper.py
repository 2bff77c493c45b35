"""Keeps one local server running for as long as any process uses it.

Each user holds a shared lock on `<server>.users`. The keeper, a process of its own, stops the server once
it can take that lock alone, so the server also stops when its last user is killed.
"""

import atexit
import fcntl
import importlib
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from portal.embedded.addresses import ENVIRONMENT, socket_folder
from portal.embedded.processes import ServerError, stop
from portal.home import private_folder

POLL_S = 0.2
START_TIMEOUT_S = 120
STOP_TIMEOUT_S = 60
LOG_LINES_SHOWN = 12
_in_use: set[str] = set()


def ensure_servers() -> None:
    """Start, or join, each server that the environment does not name, until this process exits."""
    for server, variable in ENVIRONMENT.items():
        if not os.environ.get(variable) and server not in _in_use:
            _join(server)
            _in_use.add(server)


def _lock_file(server: str, purpose: str) -> IO[str]:
    return (private_folder("servers") / f"{server}.{purpose}").open("a")


def _try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _is_kept(server: str) -> bool:
    """Whether a keeper is running, which holds its lock for as long as it lives."""
    with _lock_file(server, "keeper") as keeper:
        return not _try_lock(keeper)


def _log_path(server: str) -> Path:
    return private_folder("logs") / f"{server}.log"


def _join(server: str) -> None:
    """Become a user of the server, and start its keeper if there is none."""
    users = _lock_file(server, "users")
    fcntl.flock(users, fcntl.LOCK_SH)
    atexit.register(_leave, server, users, os.getpid())
    with _lock_file(server, "start") as start, _log_path(server).open("ab") as log:
        # Of several processes that start together, only one may start the keeper.
        fcntl.flock(start, fcntl.LOCK_EX)
        if _is_kept(server):
            return
        keeper = subprocess.Popen(
            [sys.executable, "-m", __name__, server],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,
        )
        assert keeper.stdout
        with keeper.stdout as answer:
            if answer.readline() != b"ready\n":
                log_lines = _log_path(server).read_text(errors="replace").splitlines()
                tail = "\n".join(log_lines[-LOG_LINES_SHOWN:])
                raise ServerError(f"The local {server} server did not start. From {log.name}:\n{tail}")


def _leave(server: str, users: IO[str], owner_pid: int) -> None:
    """Stop being a user. The last one waits for the server to stop, so nothing runs on after its exit."""
    # A forked child inherits this exit handler, but is no user of its own.
    if os.getpid() != owner_pid or not Path(users.name).exists():
        return
    with users:
        fcntl.flock(users, fcntl.LOCK_UN)
        deadline = time.monotonic() + STOP_TIMEOUT_S
        while time.monotonic() < deadline and _is_kept(server):
            if not _try_lock(users):
                # Others use it, or the keeper is stopping it; only the latter blocks a shared lock.
                fcntl.flock(users, fcntl.LOCK_SH)
                return
            fcntl.flock(users, fcntl.LOCK_UN)
            time.sleep(POLL_S / 3)


def _link_if_deep(server: str, folder: Path, cleanup: ExitStack) -> None:
    """Make the short link that `socket_folder` names, if the home is too deep for a socket's path."""
    link = socket_folder(server)
    if link == folder:
        return
    link.parent.mkdir(mode=0o700, exist_ok=True)
    status = link.parent.lstat()
    if status.st_uid != os.geteuid() or status.st_mode & 0o077:
        raise ServerError(f"{link.parent} is not private. Remove it, or choose a shorter NGARKESA_HOME.")
    link.unlink(missing_ok=True)
    link.symlink_to(folder)
    cleanup.callback(link.parent.rmdir)
    cleanup.callback(link.unlink)


def _wait_until_ready(server: Any, process: subprocess.Popen) -> None:
    deadline = time.monotonic() + START_TIMEOUT_S
    while not server.is_ready():
        if process.poll() is not None or time.monotonic() > deadline:
            raise ServerError("It stopped, or did not answer in time.")
        time.sleep(0.05)


def _keep(name: str) -> None:
    """The keeper's whole life: start the server, restart it if it dies, and stop it when nobody uses it."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    module = importlib.import_module(f"portal.embedded.{name}")
    folder = private_folder("servers") / name
    with _lock_file(name, "users") as users, _lock_file(name, "keeper") as keeper, ExitStack() as cleanup:
        fcntl.flock(keeper, fcntl.LOCK_EX)
        _link_if_deep(name, folder, cleanup)
        server = module.Server(folder, cleanup, sys.stderr.buffer)
        process = server.start()
        try:
            _wait_until_ready(server, process)
            print("ready", flush=True)
            while not _try_lock(users):
                time.sleep(POLL_S)
                if process.poll() is not None:
                    time.sleep(1)
                    process = server.start()
        finally:
            stop(process, module.STOP_SIGNAL)


if __name__ == "__main__":
    try:
        _keep(sys.argv[1])
    except ServerError as error:
        sys.exit(str(error))

"""Child processes that do not outlive their parent."""

import ctypes
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

PR_SET_PDEATHSIG = 1


class ServerError(Exception):
    """A local server could not be started."""


def spawn(
    command: Sequence[str | Path], *, stop_signal: int = signal.SIGTERM, **options: Any
) -> subprocess.Popen:
    """Start a child in its own session, so that Ctrl-C reaches only the parent, which stops it in order."""
    if sys.platform == "linux":
        # The kernel then signals the child when the parent dies, even by SIGKILL.
        prctl = ctypes.CDLL(None).prctl
        options["preexec_fn"] = lambda: prctl(PR_SET_PDEATHSIG, int(stop_signal))
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True, **options)


def stop(process: subprocess.Popen, stop_signal: int = signal.SIGTERM, grace_s: float = 30) -> None:
    """Ask a child to stop, and kill it if it has not done so after `grace_s`."""
    process.send_signal(stop_signal)
    try:
        process.wait(grace_s)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()

"""Timing, memory and the figures that a suite reports."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from django.core.management import call_command

from portal.embedded.keeper import ensure_servers
from portal.embedded.processes import spawn, stop
from portal.services import worker_command


@dataclass(frozen=True)
class Measure:
    """One figure, with the target that it is held to, if any."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: dict[str, float | str] = field(default_factory=dict)

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return bool(self.value >= self.at_least)
        return None if self.at_most is None else bool(self.value <= self.at_most)


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The quickest of several runs, which is the one least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@dataclass
class Peak:
    mb: float = 0.0


@contextmanager
def peak_memory(pid: int | None = None) -> Iterator[Peak]:
    """The largest resident size of any one process, among `pid` (default: this one) and its children."""
    peak, done = Peak(), threading.Event()
    root = psutil.Process(pid)
    processes = [root, *root.children(recursive=True)]
    for process in processes:
        with suppress(OSError):
            # Resets the kernel's high-water mark, which catches peaks between samples.
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")

    def sample() -> None:
        for process in [root, *root.children(recursive=True)]:
            with suppress(OSError, IndexError):
                high_kb = int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
                peak.mb = max(peak.mb, high_kb / 1024)

    def watch() -> None:
        while not done.wait(0.5):
            sample()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()
        sample()


def database() -> None:
    """Start the suite's own PostgreSQL and broker, and migrate."""
    ensure_servers()
    call_command("migrate", verbosity=0)


@contextmanager
def workers(count: int, folder: Path) -> Iterator[int]:
    """Real Celery workers, ready for work. Yields the id of their parent process."""
    log_path = folder / f"worker-{time.monotonic_ns()}.log"
    with log_path.open("wb") as log:
        environment = os.environ | {"NGARKESA_LOG_LEVEL": "INFO"}
        process = spawn(worker_command(count), env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 120
        while b"ready." not in log_path.read_bytes():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(log_path.read_text())
            time.sleep(0.1)
        yield process.pid
    finally:
        stop(process)

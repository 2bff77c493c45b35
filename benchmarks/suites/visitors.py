"""The demo's start, then a publication, then 50 visitors. Each asks again as soon as it has its answer.

The first minute starts when a new version is published, so every page and file of the profiles has yet to
be made. The second finds them kept. `python -m benchmarks.suites.visitors URL SECONDS` tries a running demo.
"""

import asyncio
import json
import random
import sys
import time
import urllib.request
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from benchmarks.demo import new_version, running_demo
from benchmarks.measure import Measure

VISITORS = 50
SECONDS = 60
FIRST_SECONDS = 10
TIMEOUT_S = 30
LANGUAGES = {"sq": 6, "en": 3, "sr-Latn": 1}
# Each address with its share of the requests. {code} is any published group, and {version} the latest.
MIX = {
    "/": 12,
    "/profiles/": 14,
    "/profiles/{code}/": 20,
    "/profiles/{code}/?view=seasons": 4,
    "/profiles/{code}/?view=year": 4,
    "/profiles/groups/compare/": 3,
    "/profiles/versions/": 2,
    "/profiles/download/?version={version}&group={code}&table=typical-days&year=&format=csv": 3,
    "/profiles/download/?version={version}&group={code}&table=typical-days&year=&format=xlsx": 1,
    "/approved-losses/": 3,
    "/charges/": 4,
    "/consultations/": 2,
    "/retail-tariffs/": 6,
    "/bill-calculator/": 5,
    "/api/v1/profiles/": 5,
    "/api/v1/profiles/{code}/": 6,
    "/api/v1/profiles/{code}/year/?format=csv": 2,
    "/api/v1/publications/": 2,
    "/api/v1/charges/": 2,
    "/api/v1/losses/approved/": 1,
    "/api/v1/retail-tariffs/": 2,
}


@dataclass(frozen=True)
class Answer:
    path: str
    status: int
    asked_at_s: float
    seconds: float


async def ask(url: str, path: str, language: str, etags: dict[str, str]) -> int:
    """One request on a connection of its own, as a proxy in front would make it."""
    site = urlsplit(url)
    lines = [f"GET {path} HTTP/1.1", f"Host: {site.netloc}", f"Accept-Language: {language}"]
    lines += ["Accept-Encoding: gzip", "Connection: close"]
    lines += [f"If-None-Match: {etags[path]}"] if path in etags else []
    reader, writer = await asyncio.open_connection(site.hostname, site.port)
    try:
        writer.write("\r\n".join([*lines, "", ""]).encode())
        first, *rest = (await reader.readuntil(b"\r\n\r\n")).decode("latin-1").strip().split("\r\n")
        headers = {name.lower(): value for name, _, value in (line.partition(": ") for line in rest)}
        status = int(first.split()[1])
        if status != 304:
            length = headers.get("content-length")
            await (reader.readexactly(int(length)) if length else reader.read())
    finally:
        writer.close()
    if "etag" in headers:
        etags[path] = headers["etag"]
    return status


async def visitor(url: str, groups: list[dict], seed: int, until: float, answers: list[Answer]) -> None:
    """A run of visits, each of ten requests in one language, with a browser cache that starts empty."""
    rng = random.Random(seed)
    while time.monotonic() < until:
        etags: dict[str, str] = {}
        (language,) = rng.choices([*LANGUAGES], [*LANGUAGES.values()])
        for pattern in rng.choices([*MIX], [*MIX.values()], k=10):
            path = pattern.format(**rng.choice(groups))
            start = time.monotonic()
            if start >= until:
                return
            try:
                status = await asyncio.wait_for(ask(url, path, language, etags), TIMEOUT_S)
            except (OSError, EOFError):
                status = 0
            answers.append(Answer(pattern, status, start, time.monotonic() - start))


def load(url: str, seconds: float, *, is_cold: bool = False) -> Iterator[Measure]:
    if urlsplit(url).hostname not in {"127.0.0.1", "::1", "localhost"}:
        raise ValueError("The visitors stay on loopback.")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{url}/api/v1/profiles/") as response:
        groups = [group for group in json.load(response) if not group["withheld"]]
    answers: list[Answer] = []
    started_s = time.monotonic()

    async def everyone() -> None:
        until = started_s + seconds
        seeds = range(VISITORS) if is_cold else range(VISITORS, 2 * VISITORS)
        await asyncio.gather(*(visitor(url, groups, seed, until, answers) for seed in seeds))

    asyncio.run(everyone())
    errors = Counter(f"{a.status} {a.path}" for a in answers if a.status not in {200, 304})
    median, p95, p99 = np.percentile([answer.seconds * 1000 for answer in answers], [50, 95, 99])
    first_ms = [answer.seconds * 1000 for answer in answers if answer.asked_at_s < started_s + FIRST_SECONDS]
    detail = {
        f"p95_of_first_{FIRST_SECONDS}_s_ms": np.percentile(first_ms, 95),
        "median_ms": median,
        "p99_ms": p99,
        "requests_per_s": len(answers) / seconds,
        "not_modified": sum(answer.status == 304 for answer in answers),
    }
    name = f"{VISITORS} visitors for {seconds:g} s, {'just after a publication' if is_cold else 'pages kept'}"
    yield Measure(f"{name}: 95th percentile", p95, "ms", at_most=300, detail=detail)
    yield Measure(f"{name}: errors", errors.total(), "", at_most=0, detail=dict(errors))


def run(folder: Path) -> Iterator[Measure]:
    with running_demo(folder) as demo:
        detail = {"all_loaded_s": demo.loaded_s}
        yield Measure("Demo: from start to public profiles", demo.public_s, "s", at_most=90, detail=detail)
        with new_version(folder):
            yield from load(demo.url, SECONDS, is_cold=True)
        yield from load(demo.url, SECONDS / 2)


if __name__ == "__main__":
    print(*load(sys.argv[1], float(sys.argv[2])), sep="\n")

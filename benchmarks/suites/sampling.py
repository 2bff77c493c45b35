"""Planning and drawing a sample from a national register."""

import io
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from django.core.management import call_command

from benchmarks.measure import Measure, best_seconds, peak_memory
from clp import synthetic
from clp.sampling.calc.design import CROSSABLE, Design
from clp.sampling.calc.frame import frame_hash, make_frame, sampled_customers
from clp.sampling.calc.plan import draw_plan
from clp.synthetic.customers import FILE_COLUMNS

CUSTOMERS = 700_000


def run(folder: Path) -> Iterator[Measure]:
    # Shuffled, since the draw must put the customers in its own order.
    register = synthetic.register(CUSTOMERS).sample(frac=1, random_state=0)
    path = folder / "register.csv"
    register[FILE_COLUMNS].to_csv(path, index=False)
    # A sort by number is the quickest, so it is the hardest yardstick.
    baseline_s = best_seconds(lambda: pd.read_csv(path).sort_values("annual_kwh"))

    def command(*options: str) -> None:
        call_command("sample", path, "--seed", "1", *options, stdout=io.StringIO(), verbosity=0)

    def in_memory() -> None:
        frame = make_frame(sampled_customers(register, "meter"))
        frame_hash(frame)
        draw_plan(frame, Design(1))

    for name, work in [
        ("from the file", command),
        ("from the file, crossed four ways", lambda: command(*(f"--cross={name}" for name in CROSSABLE))),
        ("already read", in_memory),
    ]:
        with peak_memory() as peak:
            seconds = best_seconds(work)
        detail = {"seconds": seconds, "read_csv and sort": baseline_s, "peak MB": peak.mb}
        yield Measure(
            f"Plan and draw of 700,000, {name}", seconds / baseline_s, "×", at_most=5, detail=detail
        )

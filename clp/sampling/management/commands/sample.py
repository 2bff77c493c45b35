import io
import secrets
from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from django.utils import timezone

from clp.register.calc.files import register_from_file
from clp.sampling.calc.design import CROSSABLE, Design, Target
from clp.sampling.calc.frame import frame_hash, make_frame, sampled_customers
from clp.sampling.calc.plan import draw_plan
from portal.commands import OfflineCommand
from portal.errors import InputError
from portal.tables.write import Sheet, write_csv
from portal.text import msg

COLUMNS = ["meter", "group", "stratum", "role", "weight"]
# These customers are meant to be in no group.
UNMETERED_TARIFF_GROUP = 7


def group_target(text: str) -> tuple[str, Target]:
    group, _sign, code = text.partition("=")
    try:
        return group, Target.parse(code)
    except ValueError as error:
        raise InputError(msg("Write a group's target like offices=15/95.")) from error


class Command(OfflineCommand):
    help = "Draw a stratified sample from a register file, and print it as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("register", type=Path, help="a register file")
        add("--precision", type=float, default=10, help="per cent; default: 10")
        add("--confidence", type=float, default=90, help="per cent; default: 90")
        add("--seed", type=int, help="repeats a draw; default: a new one")
        add("--target", action="append", default=[], metavar="GROUP=15/95", help="a group's own choice")
        add("--strata", type=int, default=Design.bands, help="strata of annual energy; default: 4")
        add("--cross", action="append", default=[], choices=CROSSABLE, help="divide the strata further")
        add("--error-ratio", type=float, default=Design.error_ratio, help="default: 0.7")
        add("--reserve", type=float, default=Design.reserve_pct, help="per cent of the sample; default: 20")
        add("--day", type=date.fromisoformat, help="of a register with dated rows; default: today")

    def handle(self, *args: Any, **options: Any) -> None:
        design = Design(
            secrets.randbelow(10**9) if options["seed"] is None else options["seed"],
            Target(options["precision"], options["confidence"]),
            dict(map(group_target, options["target"])),
            options["strata"],
            tuple(options["cross"]),
            options["error_ratio"],
            options["reserve"],
        )
        register = register_from_file(options["register"], options["day"] or timezone.localdate())
        frame = make_frame(sampled_customers(register, "meter"))
        plans, picks = draw_plan(frame, design)
        out = io.StringIO()
        write_csv(Sheet("sample", COLUMNS, picks[COLUMNS].itertuples(index=False)), out)
        self.stdout.write(out.getvalue())
        lines = [f"Seed {design.seed}. Frame of {len(frame)} customers, SHA-256 {frame_hash(frame)}"]
        for plan in plans:
            lines.append(f"{plan.group}: {plan.meters} of {plan.population}, and {plan.reserves} in reserve")
        if unassigned := (
            (register["group"] == "") & (register["tariff_group"] != UNMETERED_TARIFF_GROUP)
        ).sum():
            lines.append(f"{unassigned} customers belong to no group and were left out.")
        if options["verbosity"]:
            self.stderr.write("\n".join(lines), style_func=str)

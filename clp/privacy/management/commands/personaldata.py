from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from django.utils import timezone

from clp.privacy.models import Erasure
from clp.privacy.operations import erasure
from clp.privacy.operations.export import export
from clp.privacy.queries import subjects
from portal import commands

NAME = "a metering point's code or a customer's email"


class Command(commands.Command):
    help = "Export or erase one customer's personal data, or list those past the retention period."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        exporting = actions.add_parser("export", help="write a ZIP of CSV files")
        exporting.add_argument("name", help=NAME)
        exporting.add_argument("--out", type=Path, required=True, help="a new file")
        erasing = actions.add_parser("erase", help="erase for good")
        erasing.add_argument("name", help=NAME)
        erasing.add_argument("--reason", required=True)
        erasing.add_argument("--even-if-in-use", action="store_true")
        erasing.add_argument("--yes", action="store_true", help="without it, only show what would go")
        actions.add_parser("due", help="list what the schedule will erase next")

    def _show(self, plan: erasure.Plan) -> None:
        for name in [*(point.code for point in plan.points), *(account.email for account in plan.accounts)]:
            self.stdout.write(f"{name}: Erased")
        for name, fate in plan.file_fates():
            self.stdout.write(f"{name}: {fate}")
        self.stdout.write(f"Papers left to other organisations: {plan.papers_left.count()}")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["action"] == "due":
            today = timezone.localdate()
            for point in subjects.expired_points(today):
                self.stdout.write(point.code)
            for account in subjects.expired_accounts(today):
                self.stdout.write(account.email)
            return
        subject = subjects.find(options["name"])
        if options["action"] == "export":
            options["out"].touch(0o600, exist_ok=False)
            options["out"].write_bytes(export(None, subject))
            return
        erasure.check(subject, options["even_if_in_use"])
        if not options["yes"]:
            self._show(erasure.preview(subject))
            raise CommandError("Nothing was erased. An erasure cannot be undone: add --yes to go on.")
        erased = erasure.erase(
            None, Erasure.Ground.REQUEST, reason=options["reason"], **erasure.ids_of(subject)
        )
        self.stdout.write(f"{erased.entry}. Files removed or redacted: {len(erased.files)}.")

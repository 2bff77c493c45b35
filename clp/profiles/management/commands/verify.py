from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from clp.profiles.models import Publication
from clp.profiles.operations.verification import differences
from portal import commands
from portal.verification import Checked, run_verifications


class Command(commands.Command):
    help = (
        "Work publications out again from the stored readings, and say whether they are the same. "
        "Also checks the derived tables, released runs and filed papers."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("versions", nargs="*", type=int, metavar="VERSION", help="default: all")

    def handle(self, *args: Any, **options: Any) -> None:
        numbers = sorted(Publication.objects.values_list("number", flat=True))
        if unknown := set(options["versions"]) - set(numbers):
            raise CommandError(f"There is no version {min(unknown)}.")
        if not numbers:
            self.stdout.write("Nothing has been published.")
        differing = []
        for number in options["versions"] or numbers:
            version = Checked(f"Version {number}", list(differences(Publication.objects.get(number=number))))
            if version.differences:
                differing.append(self._report(version))
            else:
                self.stdout.write(f"{version.name} is the same.")
        others = list(run_verifications())
        differing += [self._report(checked) for checked in others if checked.differences]
        # Programs read the versions from the output, so this note goes beside it.
        in_order = sum(not checked.differences for checked in others)
        self.stderr.write(
            f"Checks of derived tables, runs and papers that pass: {in_order} of {len(others)}.",
            style_func=str,
        )
        if differing:
            raise CommandError(f"{', '.join(differing)} differs from what its inputs give.")

    def _report(self, checked: Checked) -> str:
        """Write what differs, and return its name."""
        self.stdout.write(f"{checked.name} differs:")
        for difference in checked.differences:
            self.stdout.write(f"  {difference}")
        return checked.name

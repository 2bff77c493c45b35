from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from clp.profiles.models import Publication
from clp.profiles.operations.verification import differences
from portal import commands


class Command(commands.Command):
    help = "Work publications out again from the stored readings, and say whether they are the same."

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
            found = list(differences(Publication.objects.get(number=number)))
            self.stdout.write(f"Version {number} {'differs:' if found else 'is the same.'}")
            for difference in found:
                self.stdout.write(f"  {difference}")
            differing += [number] * bool(found)
        if differing:
            raise CommandError(f"Version {', '.join(map(str, differing))} differs from what its inputs give.")

from argparse import ArgumentParser
from typing import Any

from clp.metering.reader.printing import add_read_arguments, print_readings
from portal.commands import OfflineCommand


class Command(OfflineCommand):
    help = "Print the active import in meter files as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_read_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        print_readings(options, lambda text: self.stdout.write(text, ending=""), self.stderr.write)

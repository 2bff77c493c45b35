from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from clp.synthetic.practice import FILES
from portal.commands import OfflineCommand


class Command(OfflineCommand):
    help = "Write the synthetic files of the first tutorial."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, help="it is made if need be")

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, contents in FILES.items():
            (folder / name).write_bytes(contents())
            self.stdout.write(str(folder / name))

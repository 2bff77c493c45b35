from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management import CommandError
from django.utils import timezone

from portal import commands
from portal.backups.archive import KEY
from portal.backups.making import make_backup


class Command(commands.Command):
    help = "Write the database and the uploads to one file. The site can keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("target", type=Path, help="a new file, or a folder in which to make a dated one")
        parser.add_argument("--without-key", action="store_true", help="leave the secret key out")

    def handle(self, *args: Any, **options: Any) -> None:
        target = options["target"]
        if target.is_dir():
            target /= f"ngarkesa-{timezone.now():%Y%m%dT%H%M%SZ}.zip"
        if not target.parent.is_dir():
            raise CommandError(f"There is no folder {target.parent}.")
        manifest = make_backup(target, with_key=not options["without_key"])
        size_mb = target.stat().st_size / 1e6
        self.stdout.write(f"Wrote {target} ({size_mb:.1f} MB): the database and {len(manifest.files)} files.")
        if KEY in manifest.sha256:
            self.stdout.write("It holds personal data and the secret key. Keep it safe.")
        else:
            self.stdout.write("It holds personal data, but not the secret key, which a restore needs.")
        if manifest.faulty_files:
            raise CommandError(f"Lost or changed in the storage: {', '.join(manifest.faulty_files)}")

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal import commands
from portal.backups.archive import checked_manifest
from portal.backups.restoring import restore_backup


class Command(commands.Command):
    help = "Restore a backup into an empty home and database."
    # They start once the home and the backup are checked.
    needs_servers = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("backup", type=Path)
        parser.add_argument("--check", action="store_true", help="only check that the backup is whole")
        parser.add_argument("--new-key", action="store_true", help="go on without the old secret key")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["check"]:
            manifest = checked_manifest(options["backup"])
        else:
            manifest = restore_backup(options["backup"], new_key=options["new_key"])
        contents = f"the database and {len(manifest.files)} files as of {manifest.made_at:%Y-%m-%d %H:%M} UTC"
        if options["check"]:
            self.stdout.write(f"The backup is whole: {contents}.")
        else:
            self.stdout.write(f"Restored {contents}. `ngarkesa verify` checks the publications.")
        for path in manifest.faulty_files:
            self.stderr.write(f"{path} was already lost or changed when the backup was made.")

from argparse import ArgumentParser
from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.core.files.storage import default_storage
from django.core.management import CommandError
from django.utils import timezone

from portal import commands
from portal.files import kept_digests, kept_models, stored_digest

# A younger file may belong to an upload that is about to commit.
LEAST_AGE = timedelta(days=1)


def _stored_paths() -> set[str]:
    """Every file in the storage. Each app keeps its own in a folder of its name."""
    paths = set()
    for folder in {model._meta.app_label for model in kept_models()}:
        with suppress(FileNotFoundError):
            _subfolders, names = default_storage.listdir(folder)
            paths |= {f"{folder}/{name}" for name in names}
    return paths


def _age_of(path: str) -> timedelta:
    return timezone.now() - default_storage.get_modified_time(path)


class Command(commands.Command):
    help = "Compare the stored uploads with their SHA-256, and list the files that no record names."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--remove-strays", action="store_true", help="those that are over a day old")

    def handle(self, *args: Any, **options: Any) -> None:
        # Listed before the records are read, so that a file which arrives meanwhile is not taken for a stray.
        stored_paths = _stored_paths()
        digests = kept_digests()
        for path in sorted(stored_paths - set(digests)):
            if options["remove_strays"] and _age_of(path) > LEAST_AGE:
                default_storage.delete(path)
                self.stdout.write(f"Removed: {path}")
            else:
                self.stdout.write(f"Stray: {path}")
        faulty_paths = sorted(path for path, sha256 in digests.items() if stored_digest(path) != sha256)
        if faulty_paths:
            raise CommandError(f"Lost or changed in the storage: {', '.join(faulty_paths)}")
        self.stdout.write(f"All {len(digests)} files are whole.")

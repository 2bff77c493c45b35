from typing import Any

from django.conf import settings
from django.core.management import CommandError

from portal import commands
from portal.accounts.operations import setup_path
from portal.accounts.queries import has_administrator


class Command(commands.Command):
    help = "Print the link at which the first administrator is made."

    def handle(self, *args: Any, **options: Any) -> None:
        if has_administrator():
            raise CommandError("There is an administrator already.")
        self.stdout.write(settings.SITE_URL + setup_path())

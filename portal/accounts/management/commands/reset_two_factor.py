from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from portal import commands
from portal.accounts.models import User
from portal.accounts.operations import reset_second_factor


class Command(commands.Command):
    help = "Remove a user's second factor, for an administrator who has lost theirs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")

    def handle(self, *args: Any, **options: Any) -> None:
        if not (user := User.objects.filter(email=options["email"].lower()).first()):
            raise CommandError(f"There is no user {options['email']}.")
        reset_second_factor(None, user)
        self.stdout.write(f"{user.email} can now set up a new second factor.")

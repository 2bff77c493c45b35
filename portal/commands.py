"""Base classes of the `ngarkesa` subcommands."""

import signal
import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand, CommandError, call_command
from django.db import OperationalError, connections

from portal.backups.archive import BackupError
from portal.embedded.site import Site, listen, running_site
from portal.errors import InputError
from portal.home import home
from portal.services import default_processes


class Command(BaseCommand):
    """Turns bad input into a message and a non-zero exit."""

    needs_servers = True
    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except (InputError, BackupError) as error:
            raise CommandError(str(error)) from error
        except BrokenPipeError:
            raise
        except OSError as error:
            cause = error.strerror or str(error)
            if error.filename:
                cause = f"{error.filename}: {cause}"
            raise CommandError(cause) from error
        except OperationalError as error:
            raise CommandError(f"The database says: {error}") from error


class OfflineCommand(Command):
    """A command that needs no database."""

    needs_servers = False


class SiteCommand(Command):
    """A command that runs the whole site until it is interrupted."""

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="default: 8000")
        parser.add_argument("--host", default="127.0.0.1", help="address to listen on; default: loopback")
        workers = default_processes()
        parser.add_argument("--workers", type=int, default=workers, help="web and Celery processes, each")

    def prepare(self) -> None:
        """Runs on the migrated database, before the site starts."""

    def started(self, site: Site) -> None:
        """Runs once the site answers."""

    def say(self, line: str = "") -> None:
        self.stdout.write(line or "\n")
        self.stdout.flush()

    def handle(self, *args: Any, **options: Any) -> None:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: sys.exit())
        with listen(options["host"], options["port"]) as listener:
            self.say(f"Starting. Data and logs are in {home()}")
            call_command("migrate", verbosity=0)
            self.prepare()
            with running_site(listener, max(options["workers"], 1)) as site:
                self.started(site)
                connections.close_all()
                site.watch()

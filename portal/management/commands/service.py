import os
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterable
from typing import Any

from django.core.management import CommandError

from portal import commands, services
from portal.embedded.addresses import ENVIRONMENT


def _require(variables: Iterable[str]) -> None:
    if missing := [variable for variable in variables if not os.environ.get(variable)]:
        raise CommandError(f"Set {' and '.join(missing)}, or use `ngarkesa serve`.")


class Command(commands.OfflineCommand):
    help = "Run one part of the site on your own PostgreSQL and Redis, as Docker or systemd would."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parts = "`static` fills NGARKESA_STATIC_ROOT for `web`, and exits"
        parser.add_argument("name", choices=["web", "worker", "beat", "static"], help=parts)
        parser.add_argument("--bind", default="127.0.0.1:8000", help="for web; default: %(default)s")
        parser.add_argument("--processes", type=int, default=services.default_processes())

    def handle(self, *args: Any, **options: Any) -> None:
        name = options["name"]
        if name == "static":
            _require(["NGARKESA_STATIC_ROOT"])
            sys.exit(subprocess.run(services.COLLECT_STATIC).returncode)
        _require(ENVIRONMENT.values())
        processes = max(options["processes"], 1)
        if name == "web":
            command = services.web_command(options["bind"], processes)
        elif name == "worker":
            command = services.worker_command(processes)
        else:
            command = services.beat_command()
        # The service takes this process's place, so that it gets the signals of Docker or systemd itself.
        os.execve(command[0], command, services.service_environment(name))

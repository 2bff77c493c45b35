import os
import subprocess
import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from portal import commands, services
from portal.embedded.addresses import ENVIRONMENT


class Command(commands.OfflineCommand):
    help = "Run one part of the site on your own PostgreSQL and Redis, as Docker or systemd would."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parts = "`static` fills NGARKESA_STATIC_ROOT for `web`, and exits"
        parser.add_argument("name", choices=["web", "worker", "beat", "static"], help=parts)
        parser.add_argument("--bind", default="127.0.0.1:8000", help="for web; default: %(default)s")
        parser.add_argument("--processes", type=int, default=services.default_processes())

    def handle(self, *args: Any, **options: Any) -> None:
        name, processes = options["name"], max(options["processes"], 1)
        needed = ["NGARKESA_STATIC_ROOT"] if name == "static" else ENVIRONMENT.values()
        if missing := [variable for variable in needed if not os.environ.get(variable)]:
            raise CommandError(f"Set {' and '.join(missing)}, or use `ngarkesa serve`.")
        if name == "static":
            sys.exit(subprocess.run(services.COLLECT_STATIC).returncode)
        if name == "web":
            command = services.web_command(options["bind"], processes)
        else:
            command = services.worker_command(processes) if name == "worker" else services.beat_command()
        os.execve(command[0], command, services.service_environment(name))

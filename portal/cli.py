"""The `ngarkesa` command: Django's management commands, with local servers where they need them."""

import io
import os
import sys
from contextlib import suppress
from importlib import import_module

from portal.home import default_home

DJANGO_COMMANDS_WITHOUT_SERVERS = {"check", "collectstatic", "diffsettings", "findstatic", "spectacular"}
# Loading the site takes several times as long as these do on a small file. Each module has `run(arguments)`.
QUICK_COMMANDS = {"read": "clp.metering.reader.printing"}


def _needs_servers(arguments: list[str]) -> bool:
    from django.core.management import get_commands, load_command_class

    name = arguments[0]
    if (
        name not in get_commands()
        or name in DJANGO_COMMANDS_WITHOUT_SERVERS
        or {"-h", "--help"} & {*arguments}
    ):
        return False
    return getattr(load_command_class(get_commands()[name], name), "needs_servers", True)


def _overview() -> str:
    from django.core.management import get_commands, load_command_class

    from portal.version import PACKAGES

    own = {name: app for name, app in get_commands().items() if app.split(".")[0] in PACKAGES}
    lines = [f"  {name:<18}{load_command_class(app, name).help}" for name, app in sorted(own.items())]
    ending = "`ngarkesa COMMAND --help` gives the options; `ngarkesa help` adds Django's own commands."
    return "\n".join(["usage: ngarkesa COMMAND [options]", "", *lines, "", ending])


def _speak_utf8() -> None:
    """Files and meters have names that an ASCII locale, as under cron, can neither read nor print."""
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _ran_without_django(arguments: list[str]) -> bool:
    if arguments[0] not in QUICK_COMMANDS:
        return False
    try:
        return import_module(QUICK_COMMANDS[arguments[0]]).run(arguments[1:])
    except BrokenPipeError:
        return True
    except KeyboardInterrupt:
        sys.exit(130)


def main() -> None:
    _speak_utf8()
    arguments = sys.argv[1:] or ["--help"]
    if _ran_without_django(arguments):
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    if arguments[0] == "demo":
        # Synthetic data stays out of the home that `serve` uses.
        os.environ.setdefault("NGARKESA_HOME", str(default_home("ngarkesa-demo")))

    import django
    from django.conf import settings
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line

    from portal.embedded.keeper import ensure_servers
    from portal.embedded.processes import ServerError
    from portal.version import code_version

    try:
        settings.INSTALLED_APPS  # noqa: B018
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    django.setup()
    if arguments[0] in {"-h", "--help", "--version"}:
        print(code_version() if arguments[0] == "--version" else _overview())
        return
    try:
        with suppress(BrokenPipeError):
            if _needs_servers(arguments):
                ensure_servers()
            execute_from_command_line(sys.argv)
    except ServerError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)

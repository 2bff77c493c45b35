"""Takes an empty site, with real workers, through a cycle and a year of daily work on synthetic data.

It plants mistakes at seeded places, and prints how many were stopped and how many false alarms were raised.
"""

import argparse
import os
import signal
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

WORKER_PROCESSES = 2


@contextmanager
def empty_site():
    """A database, a broker and workers of its own, in a folder that goes when it ends."""
    with tempfile.TemporaryDirectory(prefix="ngarkesa-rehearsal-", ignore_cleanup_errors=True) as home:
        # It must never reach an installation's own database, files or mail server.
        for name in list(os.environ):
            if name.startswith("NGARKESA_") or name in ("DATABASE_URL", "REDIS_URL"):
                del os.environ[name]
        root = Path(__file__).resolve().parents[2]
        os.environ.update(NGARKESA_HOME=home, DJANGO_SETTINGS_MODULE="portal.settings", PYTHONPATH=str(root))

        import django
        from django.core.management import call_command

        from portal.embedded.keeper import ensure_servers
        from portal.embedded.processes import spawn, stop
        from portal.services import worker_command

        django.setup()
        ensure_servers()
        call_command("migrate", verbosity=0)
        log_path = Path(home) / "worker.log"
        with log_path.open("ab") as log:
            worker = spawn(worker_command(WORKER_PROCESSES), env=dict(os.environ), stdout=log, stderr=log)
        try:
            yield
        except Exception:
            print(log_path.read_text()[-6000:], file=sys.stderr)
            raise
        finally:
            stop(worker, grace_s=10)


def main():
    parser = argparse.ArgumentParser("scripts/rehearsal", description=__doc__)
    parser.add_argument(
        "--seed", type=int, default=1, help="chooses the customers and the places; default: 1"
    )
    parser.add_argument(
        "--months", type=int, default=12, choices=range(13), help="of daily work; default: 12"
    )
    parser.add_argument("--clean", action="store_true", help="plant no mistake")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))

    with empty_site():
        from scripts.rehearsing.cycle import rehearse_cycle
        from scripts.rehearsing.daily import DailyWork
        from scripts.rehearsing.office import Office
        from scripts.rehearsing.score import Score
        from scripts.rehearsing.tariff_years import rehearse_tariff_years
        from scripts.rehearsing.world import World

        world = World(options.seed)
        office = Office(world)
        score = Score()
        rehearse_cycle(world, office, score, plants=not options.clean)
        DailyWork(world, office, score, plants=not options.clean).run(options.months)
        for what, holds in rehearse_tariff_years():
            score.check(what, holds)
        office.verify()
    print(score.summary())
    sys.exit(0 if score.is_passed else 1)


if __name__ == "__main__":
    main()

"""docker-compose.yml without Docker: its own commands, variables and health checks, as processes.

PostgreSQL and Redis are the system's programs, on private data and loopback ports.
"""

import os
import pwd
import re
import secrets
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import yaml

from portal.embedded.processes import spawn

ROOT = Path(__file__).resolve().parents[2]
WORKERS = ("worker-1", "worker-2")
DISKS = ("tmp", "data/files", "database")
SITE = ("web", *WORKERS, "beat")


def until(what, is_so, timeout_s=240):
    deadline = time.monotonic() + timeout_s
    while not (found := is_so()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited in vain for {what}.")
        time.sleep(0.3)
    return found


def example_variables():
    lines = (ROOT / ".env.example").read_text().splitlines()
    example = dict(line.split("=", 1) for line in lines if re.match(r"\w+=", line))
    secret = ("NGARKESA_SECRET_KEY", "POSTGRES_PASSWORD", "REDIS_PASSWORD")
    return example | {name: secrets.token_hex(32) for name in secret}


def _ports(first):
    if first:
        return range(first, first + 4)
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(4)]
    ports = [own.getsockname()[1] for own in sockets]
    for own in sockets:
        own.close()
    return ports


class Rig:
    def __init__(self, folder, first_port, variables):
        self.folder, self.processes = folder, {}
        self.ports = dict(zip(("web", "postgres", "redis", "tls"), _ports(first_port), strict=True))
        self.url = f"http://127.0.0.1:{self.ports['web']}"
        self.variables = example_variables() | variables
        self.services = yaml.safe_load(self._localised((ROOT / "docker-compose.yml").read_text()))["services"]
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"))[-1:]
        self.path = os.pathsep.join(map(str, [Path(sys.executable).parent, *debian, os.environ["PATH"]]))
        if missing := [name for name in ("initdb", "redis-server") if not shutil.which(name, path=self.path)]:
            sys.exit(f"{missing[0]} is missing. On Debian: apt-get install postgresql redis-server")
        # PostgreSQL refuses to run as root.
        nobody = pwd.getpwnam("nobody")
        self.owner = {"user": nobody.pw_uid, "group": nobody.pw_gid} if os.geteuid() == 0 else {}
        for name in ("logs", *DISKS):
            (folder / name).mkdir(parents=True)

    def _localised(self, text):
        """Variables filled in as Compose does, and the containers' addresses moved to loopback."""
        text = re.sub(r"\$\{(\w+):[-?]([^}]*)\}", lambda m: self.variables.get(m[1]) or m[2], text)
        for address, name in {"postgres:5432": "postgres", "redis:6379": "redis"}.items():
            text = text.replace(address, f"127.0.0.1:{self.ports[name]}")
        return re.sub(r"(0\.0\.0\.0|127\.0\.0\.1):8000", self.url[7:], text).replace("$$", "$")

    def service(self, name):
        return self.services[name.split("-")[0]]

    def environment(self, name):
        # With a storage elsewhere the services share no folder, as on separate machines.
        home = f"data-{name}" if "NGARKESA_STORAGE" in self.variables else "data"
        return {
            **{key: os.environ[key] for key in ("PYTHONPATH", "OMP_NUM_THREADS") if key in os.environ},
            **(self.variables if "env_file" in self.service(name) else {}),
            **self.service(name)["environment"],
            "PATH": self.path,
            "LANG": "C.UTF-8",
            "TMPDIR": str(self.folder / "tmp"),
            "PGPORT": str(self.ports["postgres"]),
            "NGARKESA_HOME": str(self.folder / home),
            "NGARKESA_STATIC_ROOT": str(self.folder / "static"),
            "NGARKESA_ALIVE_FILE": str(self.folder / f"alive-{name}"),
        }

    def command(self, name):
        command = self.service(name)["command"]
        local = {
            "postgres": ["-D", self.folder / "database", "-k", "", "-h", "127.0.0.1"],
            "redis": ["--bind", "127.0.0.1", "--port", str(self.ports["redis"])],
        }
        return [*(shlex.split(command) if isinstance(command, str) else command), *local.get(name, [])]

    def run(self, *command, check=True, **changes):
        """As `docker compose run migrate ...` does."""
        environment = self.environment("migrate") | changes
        done = subprocess.run(command, env=environment, cwd=self.folder, capture_output=True, text=True)
        assert not (check and done.returncode), done.stdout + done.stderr
        return (done.stdout + done.stderr).strip()

    def log(self, name):
        return self.folder / "logs" / f"{name}.log"

    def is_healthy(self, name):
        form, *test = self.service(name)["healthcheck"]["test"]
        if form == "CMD-SHELL":
            test = ["sh", "-c", test[0].replace("redis-cli", f"redis-cli -p {self.ports['redis']}")]
        return subprocess.run(test, env=self.environment(name), capture_output=True).returncode == 0

    def start(self, *names):
        for name in names:
            (self.folder / f"alive-{name}").unlink(missing_ok=True)
            options = {"env": self.environment(name), "cwd": self.folder}
            with self.log(name).open("ab") as log, self.log(f"{name}-stdout").open("ab") as out:
                owner = self.owner if name == "postgres" else {}
                self.processes[name] = spawn(self.command(name), stdout=out, stderr=log, **options, **owner)
        for name in names:
            until(name, lambda name=name: self.processes[name].poll() is not None or self.is_healthy(name))
            assert self.processes[name].poll() is None, self.log(name).read_text()[-3000:]

    def kill(self, *names):
        """As a power cut would: the process and all its children, at once."""
        for name in names:
            process = self.processes.pop(name)
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                parent.suspend()
                family = [*parent.children(recursive=True), parent]
                for member in family:
                    with suppress(psutil.NoSuchProcess):
                        member.send_signal(signal.SIGKILL)
                process.wait()
                psutil.wait_procs(family, timeout=10)

    def create_database(self, name):
        password = self.variables["POSTGRES_PASSWORD"]
        self.run("createdb", "-h", "127.0.0.1", "-U", "ngarkesa", name, PGPASSWORD=password)
        return self.environment("migrate")["DATABASE_URL"].rpartition("/")[0] + f"/{name}"

    def up(self):
        if self.owner:
            self.folder.chmod(0o711)
            shutil.chown(self.folder / "database", **self.owner)
        given = self.environment("postgres")
        password = self.folder / "password"
        password.write_text(given["POSTGRES_PASSWORD"])
        password.chmod(0o644)
        initdb = ["initdb", "-D", self.folder / "database", "-U", given["POSTGRES_USER"], "--no-sync"]
        initdb += ["-A", "scram-sha-256", f"--pwfile={password}", *given["POSTGRES_INITDB_ARGS"].split()]
        subprocess.run(initdb, env=given, cwd="/", check=True, stdout=subprocess.DEVNULL, **self.owner)
        password.unlink()
        self.start("postgres", "redis")
        self.create_database("ngarkesa")
        self.run("ngarkesa", "service", "static")
        self.run(*self.command("migrate"))
        self.start(*SITE)


@contextmanager
def running_rig(first_port, variables, before=lambda rig: None):
    """Also makes this process one of the site's, so that it can use the models."""
    import django

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    folder = Path(tempfile.mkdtemp(prefix="ngarkesa-drill-"))
    rig = Rig(folder, first_port, variables)
    try:
        before(rig)
        rig.up()
        os.environ.update(rig.environment("migrate"), DJANGO_SETTINGS_MODULE="portal.settings")
        django.setup()
        yield rig
    except BaseException:
        kept = shutil.copytree(folder / "logs", f"{folder}-logs")
        print(f"The logs are kept in {kept}", file=sys.stderr)
        raise
    finally:
        if database := rig.processes.pop("postgres", None):
            database.send_signal(signal.SIGQUIT)
            database.wait()
        rig.kill(*rig.processes)
        for mount in filter(os.path.ismount, (folder / name for name in DISKS)):
            subprocess.run(["umount", "--lazy", mount], check=True)
        shutil.rmtree(folder)

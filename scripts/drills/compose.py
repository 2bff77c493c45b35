"""Runs docker-compose.yml's commands as plain processes, from an upload to a publication and a restore.

With NGARKESA_STORAGE and NGARKESA_STORAGE_OPTIONS set, it uses that storage, and no service shares a folder.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import requests

from portal.embedded.processes import spawn
from scripts.drills.proxy import nginx_command
from scripts.drills.rig import ROOT, SITE, WORKERS, running_rig, until


def check_file(rig):
    shutil.copy(ROOT / "docker-compose.yml", rig.folder)
    (rig.folder / ".env").write_text("".join(f"{name}='{value}'\n" for name, value in rig.variables.items()))
    for client in (["docker", "compose"], ["docker-compose"]):
        if (
            shutil.which(client[0])
            and not subprocess.run([*client, "version"], capture_output=True).returncode
        ):
            subprocess.run([*client, "config", "--quiet"], cwd=rig.folder, check=True)
            print(f"ok  `{' '.join(client)} config` accepts the file")
            return
    print("NOT RUN  `docker compose config`: no Compose client is installed")


def check_proxy(rig):
    if not shutil.which("nginx"):
        print("NOT RUN  deploy/nginx.conf: nginx is not installed")
        return
    folder, port = rig.folder, rig.ports["tls"]
    rig.processes["nginx"] = spawn(nginx_command(folder, port, rig.url))
    until("nginx", (folder / "nginx.pid").exists, 30)
    with requests.Session() as web:
        web.trust_env, web.verify = False, str(folder / "fullchain.pem")
        page = web.get(f"https://127.0.0.1:{port}/accounts/login/", allow_redirects=False)
        assert page.status_code == 200
        assert "max-age" in page.headers["Strict-Transport-Security"]
        assert "Secure" in page.headers["Set-Cookie"]
        for path in re.findall(r'"(/static/[^"]+)"', page.text):
            assert web.get(f"https://127.0.0.1:{port}{path}").ok
    print("ok  through deploy/nginx.conf: the sign-in page and its files, with HSTS and secure cookies")


def check_workers(rig, scene):
    """Each in turn is the only one."""
    from portal.jobs import broker
    from scripts.drills.scene import done, readings

    assert sum(worker.is_alive for worker in broker.workers()) == len(WORKERS)
    for day, name in enumerate(WORKERS, 1):
        rig.processes[name].terminate()
        assert rig.processes[name].wait(60) == 0
        assert len(broker.workers()) == 1
        done(scene.upload(f"{name}.csv", readings(["H1"], f"2026-01-0{day}", f"2026-01-0{day + 1}")).job)
        rig.start(name)
    print("ok  either worker stops cleanly, and the other imports alone")


def check_logs(rig):
    for name in SITE:
        lines = [json.loads(line) for line in rig.log(name).read_text().splitlines()]
        assert lines
        assert {line["service"] for line in lines} == {name.split("-")[0]}
        assert not [line for line in lines if line["level"] == "ERROR"]
    print("ok  every line logged by web, workers and beat is JSON, and none is an error")


def check_restore(rig, scene):
    from scripts.drills.scene import readings

    with ThreadPoolExecutor() as pool:
        backup, count = pool.submit(rig.run, "ngarkesa", "backup", "backup.zip"), 0
        while not backup.done():
            count += 1
            scene.upload(f"{count}.csv", readings(["H2"], "2026-02-01", "2026-02-02", lambda _, n=count: n))
        backup.result()
    fresh = {
        "NGARKESA_HOME": str(rig.folder / "restored"),
        "NGARKESA_STORAGE": "",
        "NGARKESA_STORAGE_OPTIONS": "",
    }
    assert "database is not empty" in rig.run("ngarkesa", "restore", "backup.zip", check=False, **fresh)
    fresh["DATABASE_URL"] = rig.create_database("restored")
    rig.run("ngarkesa", "restore", "backup.zip", **fresh)
    assert rig.run("ngarkesa", "verify", **fresh) == "Version 1 is the same."
    files = rig.run("ngarkesa", "checkfiles", **fresh)
    assert "Stray" not in files
    print(f"ok  a backup made during {count} uploads is restored, and `verify` passes. {files}")


def main():
    parser = argparse.ArgumentParser("scripts/compose-check", description=__doc__)
    parser.add_argument("--port", type=int, help="the first of four ports; default: any that are free")
    storage = {name: value for name, value in os.environ.items() if name.startswith("NGARKESA_STORAGE")}
    with running_rig(parser.parse_args().port, storage, before=check_file) as rig:
        from scripts.drills.scene import Scene

        print("ok  migrated once; PostgreSQL, Redis, web, two workers and beat pass their health checks")
        print("ok ", rig.run("ngarkesa", "check", "--deploy", "--fail-level=WARNING"))
        assert rig.run("ngarkesa", "setuplink").startswith(rig.variables["NGARKESA_URL"])
        assert all(path.stat().st_mode & 0o004 for path in (rig.folder / "static").rglob("*"))
        check_proxy(rig)
        (scene := Scene(rig)).publish()
        assert scene.group in scene.request("GET", "/api/v1/profiles/").text
        assert rig.run("ngarkesa", "verify") == "Version 1 is the same."
        print("ok  a year of 160 meters: uploaded, built, published with the right energy, and verified")
        check_workers(rig, scene)
        check_restore(rig, scene)
        check_logs(rig)
    print("NOT RUN  the image's build, the containers, their volumes and their network")


if __name__ == "__main__":
    main()

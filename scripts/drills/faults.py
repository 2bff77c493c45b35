"""Kills workers, the broker and the database during jobs, fills the disk, and silences the mail server."""

import argparse
import shutil
import subprocess
import sys

from scripts.drills.mail import mail_server
from scripts.drills.rig import DISKS, running_rig

KILLED = ["process", "worker", "broker", "database"]
DISK = "disk"
MAIL = "mail"
FAULTS = [DISK, MAIL, *KILLED]


def mount_small_disks(rig):
    for name in DISKS:
        if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=512m", "drill", rig.folder / name]).returncode:
            sys.exit(f"Filling a disk needs the right to mount one. Run as root, or name {' '.join(KILLED)}.")
        assert shutil.disk_usage(rig.folder / name).total == 512 * 2**20


def main():
    parser = argparse.ArgumentParser("scripts/faults", description=__doc__)
    parser.add_argument("faults", nargs="*", help=f"of {', '.join(FAULTS)}; default: all")
    parser.add_argument("--port", type=int, help="the first of four ports; default: any that are free")
    options = parser.parse_args()
    faults = options.faults or FAULTS
    if unknown := set(faults) - set(FAULTS):
        parser.error(f"There is no fault called {min(unknown)}.")
    before = mount_small_disks if DISK in faults else lambda rig: None
    # Either worker has room for all the jobs that are held up at once.
    variables = {"WORKER_PROCESSES": "4", "WEB_PROCESSES": "1"}
    variables |= {"NGARKESA_EMAIL_HOST": "127.0.0.1", "NGARKESA_EMAIL_TLS": "0", "NGARKESA_EMAIL_USER": ""}
    with (
        mail_server() as mail,
        running_rig(options.port, variables | {"NGARKESA_EMAIL_PORT": str(mail.port)}, before) as rig,
    ):
        from scripts.drills import full_disk, kills, silent_mail
        from scripts.drills.scene import Scene

        (scene := Scene(rig)).publish()
        scene.prepare_settlement()
        for fault in faults:
            if fault == DISK:
                full_disk.run(scene)
            elif fault == MAIL:
                silent_mail.run(scene, mail)
            else:
                for moment in kills.MOMENTS:
                    kills.run(scene, fault, moment)
        print("ok ", rig.run("ngarkesa", "verify"))
        files = rig.run("ngarkesa", "checkfiles")
        assert "Stray" not in files, files
        print("ok ", files)


if __name__ == "__main__":
    main()

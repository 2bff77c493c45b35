"""Kills workers, the broker and the database during jobs, and fills the disk during uploads."""

import argparse
import shutil
import subprocess
import sys

from scripts.drills.rig import DISKS, running_rig

KILLED = ["process", "worker", "broker", "database"]
DISK = "disk"


def mount_small_disks(rig):
    for name in DISKS:
        if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=512m", "drill", rig.folder / name]).returncode:
            sys.exit(f"Filling a disk needs the right to mount one. Run as root, or name {' '.join(KILLED)}.")
        assert shutil.disk_usage(rig.folder / name).total == 512 * 2**20


def main():
    parser = argparse.ArgumentParser("scripts/faults", description=__doc__)
    parser.add_argument("faults", nargs="*", help=f"of {', '.join([*KILLED, DISK])}; default: all")
    parser.add_argument("--port", type=int, help="the first of four ports; default: any that are free")
    options = parser.parse_args()
    faults = options.faults or [DISK, *KILLED]
    if unknown := set(faults) - {*KILLED, DISK}:
        parser.error(f"There is no fault called {min(unknown)}.")
    before = mount_small_disks if DISK in faults else lambda rig: None
    # Either worker has room for all the jobs that are held up at once.
    with running_rig(options.port, {"WORKER_PROCESSES": "4", "WEB_PROCESSES": "1"}, before) as rig:
        from scripts.drills import full_disk, kills
        from scripts.drills.scene import Scene

        (scene := Scene(rig)).publish()
        scene.prepare_settlement()
        for fault in faults:
            if fault == DISK:
                full_disk.run(scene)
            else:
                for moment in kills.MOMENTS:
                    kills.run(scene, fault, moment)
        print("ok ", rig.run("ngarkesa", "verify"))
        files = rig.run("ngarkesa", "checkfiles")
        assert "Stray" not in files, files
        print("ok ", files)


if __name__ == "__main__":
    main()

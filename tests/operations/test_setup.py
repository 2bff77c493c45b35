"""What `scripts/setup` says on a system where pip would fail."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(
    ("system", "machine", "libc", "said"),
    [
        ("MINGW64_NT-10.0", "x86_64", "", "does not install on Windows"),
        ("Darwin", "x86_64", "", "does not install on an Intel Mac"),
        ("Linux", "x86_64", "", "does not install on Alpine"),
        ("Linux", "x86_64", "glibc 2.17", "a Linux this old"),
        ("Linux", "armv7l", "glibc 2.36", "Linux on armv7l"),
        ("Linux", "aarch64", "glibc 2.28", "needs Python 3.11 to 3.14"),
        ("Darwin", "arm64", "", "needs Python 3.11 to 3.14"),
    ],
)
def test_setup_names_what_is_missing_before_it_makes_anything(tmp_path, system, machine, libc, said):
    scripts = tmp_path / "scripts"
    scripts.mkdir()
    shutil.copy(ROOT / "scripts" / "setup", scripts)
    programs = {
        "uname": f'[ "$1" = -s ] && echo {system} || echo {machine}',
        "getconf": f"echo {libc}",
        "dirname": f"echo {scripts}",
        # As a Python 3.15 answers the question about its version.
        "python3": f'exec {sys.executable} -S -c "import sys; sys.version_info = (3, 15); $2"',
    }
    for name, line in programs.items():
        (scripts / name).write_text(f"#!/bin/sh\n{line}\n")
        (scripts / name).chmod(0o755)
    done = subprocess.run([scripts / "setup"], env={"PATH": str(scripts)}, capture_output=True, text=True)
    assert (done.returncode, said in done.stderr) == (1, True), done.stderr
    assert not (tmp_path / ".venv").exists()

"""The manual's examples, run as written against a live server."""

import os
import re
import subprocess
import sys

from portal.accounts.operations import make_token
from tests.clp.settlement.support import OCTOBER, make_system, settle
from tests.support import ROOT, make_user, program


def test_the_curl_and_pandas_examples_work(live_server, transactional_db, tmp_path):
    program("curl")
    make_system()
    settle(OCTOBER, True)
    manual = (ROOT / "docs" / "supplier-loads.md").read_text()
    environment = os.environ | {"NGARKESA": live_server.url, "no_proxy": "localhost,127.0.0.1"}

    def run(command, role, code):
        token = make_token(make_user(role, code), 1)
        options = {"cwd": tmp_path, "env": environment | {"TOKEN": token}, "text": True}
        return subprocess.check_output(command, **options)

    fetch, send = re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)
    run(["sh", "-ec", fetch], "supplier", "alpha")
    assert len((tmp_path / "loads.csv").read_text().splitlines()) == 1 + 745
    [script] = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert re.search(r"alpha +2025-10-26 +98\n", run([sys.executable, "-c", script], "supplier", "alpha"))
    (tmp_path / "bills.csv").write_text(
        "meter,billed_from,billed_to,billed_kwh\nH1,2025-10-01,2025-10-31,5\n"
    )
    assert run(["sh", "-ec", send], "dso", "dso").count('"status":"queued"') == 2

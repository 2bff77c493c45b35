"""The manual's examples, run as written against a live server."""

import os
import re
import subprocess
import sys
from datetime import date

from clp.settlement.models import Settings
from clp.settlement.parameters import LOSS_SHARE
from portal.accounts.operations import make_token
from portal.parameters.operations import set_value
from tests.clp import support as clp
from tests.clp.settlement.support import (
    BILLS,
    CONTRACTS,
    OCTOBER,
    REGISTER,
    local_hours,
    make_system,
    settle,
)
from tests.clp.settlement.support import send as send_file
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
    script, _check = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    assert re.search(r"alpha +2025-10-26 +98\n", run([sys.executable, "-c", script], "supplier", "alpha"))
    (tmp_path / "bills.csv").write_text(
        "meter,billed_from,billed_to,billed_kwh\nH1,2025-10-01,2025-10-31,5\n"
    )
    assert run(["sh", "-ec", send], "dso", "dso").count('"status":"queued"') == 2


def test_a_supplier_reproduces_its_hours_from_its_own_downloads(live_server, transactional_db):
    ids, cycle = make_system()
    # Thirty homes make the households' profile public. The one large home's group stays withheld.
    homes = "".join(f"P{number},5,{3000 + number},no,alpha\n" for number in range(30))
    ids |= clp.load_register(f"{REGISTER}{homes}SILENT,2,87600,yes,alpha\n", date(2025, 1, 1))
    year = local_hours("2025-01-01", "2026-01-01")
    clp.store_readings({ids[f"P{n}"]: clp.span(year[0], 0.2 + year.hour * (n + 1) / 2000) for n in range(30)})
    clp.publish(clp.build(cycle), date(2025, 10, 12), remark="A test.")
    send_file("bills", BILLS + "H1,2025-09-17,2025-10-19,1333.3\nPLANT,2025-10-05,2025-11-04,77777\n")
    registers = "meter,billed_from,billed_to,day_kwh,night_kwh,kind\n"
    send_file(
        "bills", registers + "P1,2025-10-04,2025-11-02,200,177,\nP1,2025-10-01,2025-10-09,-20,5,adjustment\n"
    )
    send_file("contracts", CONTRACTS + "PLANT,alpha,2025-10-20,\nP1,beta,2025-10-27,\n")
    Settings.objects.update(use_loss_share=True)
    set_value(make_user("ero"), LOSS_SHARE, 30, OCTOBER, "A test.")
    run = settle(OCTOBER, True)
    assert ("household-1" in run.shapes.withheld, "household-3" in run.shapes.withheld) == (False, True)

    manual = (ROOT / "docs" / "supplier-loads.md").read_text()
    _daily, script = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    token = make_token(make_user("supplier", "alpha"), 1)
    environment = {
        "NGARKESA": live_server.url,
        "no_proxy": "localhost,127.0.0.1",
        "TOKEN": token,
        "RUN": str(run.pk),
    }
    assert float(subprocess.check_output([sys.executable, "-c", script], env=os.environ | environment)) <= 1

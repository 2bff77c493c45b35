from playwright.sync_api import expect

from tests.clp.settlement.support import BILLS, make_system
from tests.support import make_user


def test_staff_go_from_bills_to_a_release_that_a_supplier_collects(visit, worker):
    make_system()
    dso = visit(make_user("dso"))
    dso.goto("/loads/inputs/bills/upload/")
    bills = (BILLS + "H1,2025-10-01,2025-10-31,2978\n").encode()
    dso.get_by_label("File").set_input_files({"name": "bills.csv", "mimeType": "text/csv", "buffer": bills})
    dso.get_by_role("button", name="Upload").click()
    dso.get_by_role("button", name="Import").click()
    dso.get_by_role("button", name="Withdraw").wait_for()
    dso.goto("/loads/runs/new/")
    dso.get_by_label("whole month").check()
    dso.locator("[name=day]").fill("2025-10-15")
    dso.get_by_role("button", name="Calculate").click()
    dso.get_by_role("link", name="Release", exact=True).click()
    dso.get_by_role("button", name="Release").click()
    dso.get_by_text("The run is released").wait_for()

    alpha = visit(make_user("supplier", "alpha"), width=390)
    alpha.get_by_role("link", name="Collect: Monthly run for 2025-10").click()
    expect(alpha.locator(".stats")).to_contain_text("4,467")
    alpha.locator(".plot .main-svg").first.wait_for()
    with alpha.expect_download() as download:
        alpha.get_by_role("link", name="ENTSO-E XML").click()
    assert download.value.path().read_text().count("<Point>") == 745
    dso.reload()
    expect(dso.get_by_role("row").filter(has_text="XML")).to_contain_text("ALPHA")

from tests.clp.support import load_register
from tests.support import make_user, run_jobs


def test_a_clerk_maps_a_file_takes_the_rest_and_withdraws_it(visit, screenshot):
    load_register("meter,tariff_group,annual_kwh\n" + "".join(f"H{number},5,8000\n" for number in range(12)))
    rows = "".join(f"H{number};Name {number};5;8\n" for number in range(14))
    content = f"Asiakas;Nimi;Tariffi;Kulutus\n{rows}H99;Name;9/9;8\n".encode()
    page = visit(make_user("dso"))
    page.goto("/register/upload/")
    screenshot(page, "table-form")
    page.get_by_label("Register file").set_input_files(
        {"name": "export.csv", "mimeType": "text/csv", "buffer": content}
    )
    page.get_by_role("button", name="Upload").click()
    screenshot(page, "table-unclear")

    page.get_by_role("link", name="Map the columns").click()
    for letter, column in {"A": "meter", "C": "tariff_group", "D": "annual_kwh"}.items():
        page.get_by_label(f"Column {letter}", exact=True).select_option(column)
    page.get_by_label("Save as a format named").fill("Billing")
    screenshot(page, "table-columns")
    page.get_by_role("button", name="Show the preview").click()
    assert "1,000 times smaller" in page.locator(".alert-danger").inner_text()
    screenshot(page, "table-preview")

    page.get_by_label("take the rest").check()
    page.get_by_label("I have checked the warnings").check()
    page.get_by_role("button", name="Import").click()
    run_jobs()
    page.get_by_label("Reason").fill("It was in MWh")
    screenshot(page, "table-receipt")
    page.get_by_role("button", name="Withdraw").click()
    run_jobs()
    page.get_by_text("no longer counts").wait_for()
    page.goto("/tables/")
    screenshot(page, "tables")

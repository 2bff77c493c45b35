"""A register of 700,000 customers: its import beside a bare COPY, and the pages that search it."""

from collections.abc import Iterator
from pathlib import Path

from django.core.files import File
from django.core.files.base import ContentFile
from django.db import connection
from django.test import Client

from benchmarks import data
from benchmarks.measure import Measure, best_seconds, database, peak_memory, workers
from clp import synthetic
from clp.register.operations.imports import upload_register
from clp.register.tasks import prepare_overview
from portal.bulk import fetch_rows

CUSTOMERS = 700_000
TABLE = """CREATE TABLE bare (meter text PRIMARY KEY, tariff_group int, annual_kwh float8, activity text,
electric_heating bool, meter_type text, interval_meter bool, settlement_type text, district text, fuse text,
supplier text)"""


def run(folder: Path) -> Iterator[Measure]:
    database()
    (path := folder / "register.csv").write_bytes(synthetic.register_csv(synthetic.register(CUSTOMERS)))

    def copy() -> None:
        with connection.cursor() as cursor, cursor.copy("COPY bare FROM STDIN (FORMAT csv, HEADER)") as sink:
            sink.write(path.read_bytes())

    def ours() -> None:
        with path.open("rb") as file:
            data.finish(upload_register(data.staff(), File(file, path.name)).job)

    fetch_rows(TABLE)
    copy_s, ours_s = [], []
    with workers(2, folder) as pid, peak_memory(pid) as peak:
        for _ in range(3):
            fetch_rows("TRUNCATE bare, register_point, register_details CASCADE")
            copy_s.append(best_seconds(copy, 1))
            ours_s.append(best_seconds(ours, 1))
        again_s = best_seconds(ours, 1)
    detail = {"ours_s": min(ours_s), "peer_s": min(copy_s), "peak_mb": peak.mb}
    yield Measure(
        "Register of 700,000: times a bare COPY", min(ours_s) / min(copy_s), "×", at_most=5, detail=detail
    )
    yield Measure("The same register again, compared and found unchanged", again_s, "s")
    client = Client(SERVER_NAME="localhost")
    client.force_login(data.staff())
    client.get("/")  # loads the code of the pages
    yield Measure("The register's overview, which a worker prepares", best_seconds(prepare_overview, 1), "s")
    pages = ("first page", ""), ("search", "q=SYN06543"), ("Article 3 list", "show=lacking")
    for number, (name, query) in enumerate(pages):
        change = f"meter,tariff_group,annual_kwh\nSYN0000001,1,{number + 1}\n"
        with workers(1, folder):
            data.finish(upload_register(data.staff(), ContentFile(change.encode(), "change.csv")).job)

        def page(query: str = query) -> None:
            assert client.get(f"/register/?{query}").status_code == 200

        first_s = best_seconds(page, 1)
        yield Measure(
            f"Register page: {name}", best_seconds(page) * 1000, "ms", detail={"after_a_change_s": first_s}
        )

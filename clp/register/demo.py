from django.core.files.base import ContentFile

from clp import synthetic
from clp.register.operations.imports import upload_register
from clp.register.upload_kinds import REGISTER_FILE
from portal.accounts.models import Role
from portal.demonstration import Demo, demo_step
from portal.uploads.operations import receive

POINTS_IN_EXPORT = 40


@demo_step(10, "the customer register", background=False)
def register(demo: Demo) -> None:
    file = ContentFile(synthetic.register_csv(synthetic.register()), "synthetic-register.csv")
    demo.wait(upload_register(demo.user(Role.DSO), file).job)


@demo_step(11, "a register file in the wrong unit, which waits with its preview", background=False)
def waiting_file(demo: Demo) -> None:
    export = synthetic.register().head(POINTS_IN_EXPORT)[["meter", "tariff_group", "annual_kwh"]]
    in_mwh = export.assign(annual_kwh=export["annual_kwh"] / 1000).to_csv(index=False)
    file = ContentFile(in_mwh.encode(), "synthetic-register-in-mwh.csv")
    receive(demo.user(Role.DSO), REGISTER_FILE, file, {"changes_from": None})

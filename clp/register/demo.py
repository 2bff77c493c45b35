from django.core.files.base import ContentFile

from clp import synthetic
from clp.register.operations.imports import upload_register
from portal.accounts.models import Role
from portal.demonstration import Demo, demo_step


@demo_step(10, "the customer register", background=False)
def register(demo: Demo) -> None:
    file = ContentFile(synthetic.register_csv(synthetic.register()), "synthetic-register.csv")
    demo.wait(upload_register(demo.user(Role.DSO), file).job)

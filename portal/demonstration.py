"""The synthetic Kosovo. Each app adds its part with `@demo_step` in its `demo.py`."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from django.db import transaction
from django.utils import timezone
from django.utils.module_loading import autodiscover_modules

from portal.accounts.models import Organisation, Role, StartDate, User
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.queries import wait_for
from portal.models import DemoStep
from portal.safeguards.kinds import kind_of_result
from portal.safeguards.operations import SecondPersonNeededError, ask_second_person
from portal.text import msg

T = TypeVar("T")
DOMAIN = "demo.example"
ACCOUNTS_STEP = "accounts"
ORGANISATIONS = [
    ("dso", Role.DSO, "Synthetic DSO"),
    ("ero", Role.ERO, "Synthetic regulator"),
    ("kostt", Role.KOSTT, "Synthetic system operator"),
    ("alpha", Role.SUPPLIER, "Synthetic supplier Alpha"),
    ("beta", Role.SUPPLIER, "Synthetic supplier Beta"),
    ("gamma", Role.SUPPLIER, "Synthetic supplier Gamma"),
    ("brp", Role.BRP, "Synthetic BRP"),
    ("generator", Role.LICENSEE, "Synthetic generator"),
]
ORGANISATION_OF = {role: code for code, role, _name in reversed(ORGANISATIONS)}


@dataclass(frozen=True)
class Demo:
    """What a step works with. `today` is the day on which the demo was first started."""

    today: date

    @property
    def year(self) -> int:
        """The year of the finished measurement cycle."""
        return self.today.year - 1

    def user(self, role: Role) -> User:
        return User.objects.get(email=f"{role.value}@{DOMAIN}")

    def by_two(self, role: Role, let_out: Callable[[User], T]) -> T:
        """Publish, release or approve. If the gate wants a second person, a colleague confirms."""
        first = self.user(role)
        try:
            return let_out(first)
        except SecondPersonNeededError as needed:
            ask_second_person(first, needed, kind_of_result(needed.result).url(needed.result))
        return let_out(User.objects.get(email=f"{role.value}-second@{DOMAIN}"))

    def organisation(self, code: str) -> Organisation:
        return Organisation.objects.get(code=code)

    def wait(self, job: Job) -> Job:
        """Wait for a worker to finish `job`, which must succeed."""
        job = wait_for(job)
        if job.status != Job.Status.DONE:
            raise RuntimeError(f"{job.title}: {job.error} {[str(problem) for problem in job.problems]}")
        return job


@dataclass(frozen=True)
class Step:
    order: int
    name: str
    background: bool
    run: Callable[[Demo], None]


_steps: dict[str, Step] = {}


def demo_step(order: int, name: str, *, background: bool = True) -> Callable[[Callable[[Demo], None]], Step]:
    """Steps run by `order`, once. Only those with `background=False` delay the printed address."""

    def register(run: Callable[[Demo], None]) -> Step:
        _steps[name] = Step(order, name, background, run)
        return _steps[name]

    return register


def is_demo() -> bool:
    return DemoStep.objects.exists()


def _open(mailbox: str, name: str, role: Role, organisation: Organisation | None) -> tuple[User, str]:
    details = {"role": role, "organisation": organisation, "name": name, "is_active": True}
    user, _created = User.objects.update_or_create(email=f"{mailbox}@{DOMAIN}", defaults=details)
    password = secrets.token_hex(7)
    user.set_password(password)
    user.save()
    return user, password


@transaction.atomic
def open_accounts() -> list[tuple[User, str]]:
    """A user for each role, and two second persons, each with a new password."""
    if User.objects.exists() and not is_demo():
        raise InputError(msg("This database holds real accounts. Give the demo its own NGARKESA_HOME."))
    DemoStep.objects.get_or_create(name=ACCOUNTS_STEP, defaults={"finished": True})
    for code, kind, name in ORGANISATIONS:
        Organisation.objects.get_or_create(code=code, defaults={"kind": kind, "name": name})
    sign_ins = []
    for role in Role:
        organisation = Organisation.objects.filter(code=ORGANISATION_OF.get(role, "")).first()
        sign_ins.append(_open(role.value, f"Demo {role.label}", role, organisation))
    _begin_duties()
    return sign_ins + _open_colleagues()


def _begin_duties() -> None:
    """The demo tells of a site that has been in use for some years, so its earlier deadlines count."""
    if not StartDate.objects.exclude(user=None).exists():
        first_day = date(timezone.localdate().year - 2, 1, 1)
        StartDate.objects.create(day=first_day, user=User.objects.get(email=f"{Role.ADMIN.value}@{DOMAIN}"))


def _open_colleagues() -> list[tuple[User, str]]:
    """A second user for the DSO and for ERO, who confirms what the first may not let out alone."""
    sign_ins = []
    for role in (Role.DSO, Role.ERO):
        organisation = Organisation.objects.get(code=ORGANISATION_OF[role])
        sign_ins.append(
            _open(f"{role.value}-second", f"Demo {role.label} (second person)", role, organisation)
        )
    return sign_ins


def load(*, background: bool, report: Callable[[str], None]) -> None:
    autodiscover_modules("demo")
    demo = Demo(timezone.localdate(DemoStep.objects.get(name=ACCOUNTS_STEP).started_at))
    for step in sorted(_steps.values(), key=lambda step: step.order):
        if step.background != background:
            continue
        record, is_new = DemoStep.objects.get_or_create(name=step.name)
        if record.finished:
            continue
        report(f"Loading {step.name}")
        try:
            step.run(demo)
        except Exception as error:
            if is_new:
                raise
            raise InputError(
                msg(
                    "The demo was stopped while loading %(step)s. Empty its home and start again.",
                    step=step.name,
                )
            ) from error
        record.finished = True
        record.save()

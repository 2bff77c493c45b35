"""What is known of a cycle. Each fact is read when it is first needed, since most states need only a few."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from django.db.models import Q

from clp.profiles.models import Build, Cycle, Profile, Publication, Published
from clp.profiles.operations import builds
from clp.profiles.queries import stale_reasons
from clp.profiles.queries.builds import CycleState, state_of
from clp.profiles.queries.recipes import groups_of_read_points
from clp.sampling import queries
from clp.sampling.models import CYCLE_REPORT, SAMPLE_REPORT, Outcome, Plan
from clp.sampling.operations import outcomes
from portal.accounts.models import Role, User
from portal.casework.flow import WITHDRAWN
from portal.casework.models import Case
from portal.casework.queries import cases_for
from portal.jobs.models import Job
from portal.jobs.queries import jobs_for


@dataclass
class CycleProgress:
    """A cycle as this user may see it today. ERO sees no draft."""

    cycle: Cycle
    user: User
    today: date

    @property
    def is_for_dso(self) -> bool:
        return self.user.role == Role.DSO

    @property
    def has_started(self) -> bool:
        return self.today >= self.cycle.first_day

    @property
    def has_ended(self) -> bool:
        return self.today >= self.cycle.end_day

    @cached_property
    def _newest_cases(self) -> dict[str, Case]:
        cases = cases_for(self.user).filter(kind__in=[SAMPLE_REPORT, CYCLE_REPORT], key=str(self.cycle.pk))
        return {case.kind: case for case in cases.exclude(state=WITHDRAWN.name).order_by("pk")}

    @property
    def sample_case(self) -> Case | None:
        return self._newest_cases.get(SAMPLE_REPORT)

    @property
    def cycle_case(self) -> Case | None:
        return self._newest_cases.get(CYCLE_REPORT)

    @cached_property
    def plans(self) -> list[Plan]:
        """The draws, newest first."""
        return list(queries.plans_for(self.user).filter(cycle=self.cycle))

    @cached_property
    def plan_in_force(self) -> Plan | None:
        return queries.plan_in_force(self.cycle)

    @cached_property
    def has_customers_to_sample(self) -> bool:
        return not queries.customers_of(self.cycle.frame).empty

    @cached_property
    def has_readings(self) -> bool:
        """Whether any customer who may enter a profile has readings in the cycle."""
        return bool(groups_of_read_points(self.cycle, self.cycle.frame))

    @cached_property
    def job(self) -> Job | None:
        """The latest job that builds the profiles or prepares the report."""
        build_ids = list(self.cycle.builds.values_list("pk", flat=True))
        is_build = Q(kind=builds.KIND, params__cycle_id=self.cycle.pk)
        is_report = Q(kind=outcomes.KIND, params__build_id__in=build_ids)
        return jobs_for(self.user).filter(is_build | is_report).first()

    @cached_property
    def build(self) -> Build | None:
        """The latest build."""
        return self.cycle.builds.first()

    @cached_property
    def build_is_stale(self) -> bool:
        return bool(self.build and stale_reasons(self.build))

    @property
    def awaits_new_build(self) -> bool:
        """Whether the latest build is stale. Once a cycle is published, the safeguards watch it instead."""
        return self.state != CycleState.PUBLISHED and self.build_is_stale

    @cached_property
    def approved_build(self) -> Build | None:
        """The build that ERO approved last."""
        return self.cycle.builds.filter(approvals__isnull=False).order_by("-approvals__pk").first()

    @cached_property
    def outcome(self) -> Outcome | None:
        return queries.outcomes_for(self.user).filter(build__cycle=self.cycle).first()

    @cached_property
    def state(self) -> CycleState:
        return state_of(self.cycle, self.today)

    @cached_property
    def publication(self) -> Publication | None:
        """The latest version that was made from a build of this cycle."""
        return Publication.objects.filter(build__cycle=self.cycle).defer("manifest").first()

    def unpublished(self, build: Build) -> list[Profile]:
        """The build's profiles that no version holds."""
        published = Published.objects.filter(profile__build=build).values("profile")
        return list(build.profiles.exclude(pk__in=published).defer("data"))

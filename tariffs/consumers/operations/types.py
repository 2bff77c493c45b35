"""Defining, building and approving type consumers."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
from django.db import transaction

from clp.profiles.queries.shown import without_meter_codes
from portal.accounts.models import User
from portal.audit.operations import record
from portal.db import lock_until_commit
from portal.errors import InputError
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.safeguards.operations import pass_gate
from portal.text import Text, msg
from portal.version import code_version
from tariffs.consumers import events
from tariffs.consumers.calc.building import build_model, check_set
from tariffs.consumers.calc.fuses import REACTIVE_ABOVE_A, plain_fuse, total_amperes
from tariffs.consumers.calc.selection import SelectionStep
from tariffs.consumers.calc.templates import TEMPLATES
from tariffs.consumers.calc.windows import ALWAYS, Window
from tariffs.consumers.models import Approval, PeakWindow, PrivacyException, Study, TypeConsumer, TypeModel
from tariffs.consumers.operations.studies import NO_WEATHER, in_normal_weather
from tariffs.consumers.queries.readings import full_years, privacy_limits, year_from
from tariffs.consumers.queries.screening import screen_approved
from tariffs.consumers.queries.studies import members_of
from tariffs.consumers.queries.types import peak_windows, set_of

JOB = "consumers.build"
# Beyond this a set's means hardly move, and its readings would not fit a worker's memory.
MOST_MEMBERS = 2000
REACTIVE_GROUPS = (1, 2, 3)


@transaction.atomic
def save_type(user: User, consumer: TypeConsumer) -> TypeConsumer:
    consumer.fuse = plain_fuse(consumer.fuse)
    consumer.save()
    record(user, events.TYPE_SAVED, url=consumer.get_absolute_url(), name=consumer.name)
    return consumer


@transaction.atomic
def add_templates(user: User, keys: Iterable[str]) -> list[TypeConsumer]:
    """Add a type consumer for each key of TEMPLATES, unless its name is taken."""
    lock_until_commit("type-consumers")
    taken = set(TypeConsumer.objects.values_list("name", flat=True))
    consumers = []
    for key in keys:
        template = TEMPLATES[key]
        english_name = template.name.template
        if english_name not in taken:
            fields = asdict(template) | {"name": english_name, "activities": list(template.activities)}
            consumers.append(save_type(user, TypeConsumer(**fields)))
    return consumers


def note_windows(windows: Iterable[Window]) -> None:
    """Say that a tariff measures demand in these windows."""
    for window in windows:
        if window != ALWAYS:
            PeakWindow.objects.update_or_create(definition=window.model_dump(mode="json"))


def _checked_set(consumer: TypeConsumer, study: Study) -> tuple[list[int], list[SelectionStep]]:
    """The set's points and how they were chosen. A refusal says how many meters each test removed."""
    members = members_of(study)
    limits = privacy_limits()
    kept, selection_steps = set_of(consumer, members, list(study.clusters.all()))
    try:
        check_set(
            members["annual_kwh"].to_numpy()[kept], limits.least_customers, limits.largest_share_pct / 100
        )
    except InputError as error:
        removed = [
            msg("%(test)s: %(count)s removed", test=step.label, count=step.removed)
            for step in selection_steps
            if step.removed
        ]
        raise InputError(error.message, problems=removed) from error
    return members["point_id"][kept].tolist(), selection_steps


@transaction.atomic
def start_build(user: User, consumer: TypeConsumer) -> Job:
    if not (study := Study.objects.first()):
        raise InputError(msg("Cluster the meters first."))
    _checked_set(consumer, study)
    title = msg("Build the type consumer “%(name)s”", name=Text(consumer.name))
    return enqueue(JOB, title, user, consumer=consumer.pk, study=study.pk)


def build(job: Job) -> str:
    """Build and store the next version of a type consumer's model, and return its address."""
    consumer = TypeConsumer.objects.get(pk=job.params["consumer"])
    study = Study.objects.get(pk=job.params["study"])
    limits = privacy_limits()
    points, selection_steps = _checked_set(consumer, study)
    notes = [NO_WEATHER] if study.weather_as_of is None else []
    if len(points) > MOST_MEMBERS:
        points = sorted(np.random.default_rng(0).choice(points, MOST_MEMBERS, replace=False).tolist())
        notes.append(
            msg("The model rests on %(count)s of the set's meters, drawn at random.", count=MOST_MEMBERS)
        )
    hours = year_from(study.first_day)
    job.report(0.1, msg("Reading the meters"))
    reading = (points, hours, study.readings_as_of, study.least_coverage)
    kwh = full_years(*reading)
    is_large = total_amperes(consumer.fuse) > REACTIVE_ABOVE_A or consumer.tariff_group in REACTIVE_GROUPS
    job.report(0.4, msg("Fitting the distributions"))
    model = build_model(
        hours,
        kwh,
        consumer.annual_kwh,
        normal_kwh=in_normal_weather(kwh, hours, study.weather_as_of),
        kvarh=full_years(*reading, reactive=True) if is_large else None,
        windows=peak_windows(),
        least_customers=limits.least_customers,
        largest_share=limits.largest_share_pct / 100,
    )
    if is_large and not model.reactive:
        notes.append(msg("Too few of the meters record reactive energy, so the model has none."))
    lock_until_commit(f"type-consumer-{consumer.pk}")
    stored = TypeModel.objects.create(
        consumer=consumer,
        version=consumer.versions.count() + 1,
        study=study,
        name=consumer.name,
        tariff_group=consumer.tariff_group,
        annual_kwh=consumer.annual_kwh,
        fuse=consumer.fuse,
        criteria={
            "segments": consumer.segments,
            "activities": consumer.activities,
            "electric_heating": consumer.electric_heating,
        },
        point_ids=points,
        stored_hurdles=[step.to_json() for step in selection_steps],
        least_customers=limits.least_customers,
        largest_share=kwh.sum(axis=1).max() / kwh.sum(),
        notes=notes,
        content=model.to_bytes(),
        code_version=code_version(),
        user=job.user,
    )
    record(job.user, events.BUILT, url=stored.get_absolute_url(), name=stored.name, version=stored.version)
    return stored.get_absolute_url()


@transaction.atomic
def approve(user: User, model: TypeModel, reason: str) -> TypeModel:
    """Publish a model. `reason` also answers for the gate's errors, and the public then reads it."""
    lock_until_commit("type-consumer approvals")
    if Approval.objects.filter(model=model).exists():
        return model
    passage = pass_gate(user, model, reason=reason)
    why_passed = without_meter_codes(passage.reason, model.point_ids) if passage.errors else ""
    Approval.objects.create(model=model, user=user, reason=reason, why_passed=why_passed)
    screen_approved()
    record(user, events.APPROVED, url=model.get_absolute_url(), name=model.name, version=model.version)
    return model


@transaction.atomic
def grant_exception(user: User, model: TypeModel, reason: str) -> TypeModel:
    """Let the public see a model although it differs from an earlier one by too few customers."""
    if not reason.strip():
        raise InputError(msg("Give a reason."), field="reason")
    reason = without_meter_codes(reason, model.point_ids)
    _exception, is_new = PrivacyException.objects.get_or_create(
        model=model, defaults={"user": user, "reason": reason}
    )
    if is_new:
        facts = {"name": model.name, "version": model.version, "reason": reason}
        record(user, events.EXCEPTED, url=model.get_absolute_url(), **facts)
    return model

from datetime import date

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.profiles.models import Cycle
from clp.profiles.queries.builds import CycleState, state_of
from clp.sampling.progress import CYCLES_LOOKED_AT, CycleProgress, next_step, stages_of
from portal.accounts.models import Role, User
from portal.text import msg
from portal.workplace.panels import Glance, Line, Mark, Panel
from portal.workplace.pictures import Milestone, Track


def _cycle_in_hand(today: date) -> Cycle | None:
    """The earliest of the recent cycles that is not yet published, or else the latest."""
    recent = list(Cycle.objects.all()[:CYCLES_LOOKED_AT])
    in_hand = recent[0] if recent else None
    for cycle in recent:
        if state_of(cycle, today) == CycleState.PUBLISHED:
            break
        in_hand = cycle
    return in_hand


def _track(progress: CycleProgress) -> Track:
    stages = stages_of(progress)
    # A cycle may skip a stage, such as the sample, so the current one follows the last that is done.
    done_positions = [position for position, stage in enumerate(stages) if stage.is_done]
    current = max(done_positions, default=-1) + 1
    return Track(
        [Milestone(stage.title, stage.is_done, position == current) for position, stage in enumerate(stages)]
    )


def _cycle_progress(user: User) -> Glance:
    """What the cycle's own page says, in brief."""
    today = timezone.localdate()
    cycle = _cycle_in_hand(today)
    if cycle is None:
        return Glance(_("No cycle is open yet. This will show how far it has come."))
    progress = CycleProgress(cycle, user, today)
    caption = cycle.name
    if progress.has_started and not progress.has_ended:
        month = (today.month - cycle.first_day.month) % 12 + 1
        caption = str(msg("%(name)s, in month %(number)s of 12", name=cycle.name, number=month))
    step = next_step(progress)
    url = cycle.get_absolute_url()
    # A step that sends a form can be taken only on the cycle's page.
    step_url = url if step.post else step.url
    return Glance(
        caption,
        mark=Mark(progress.state.label, progress.state.tone),
        picture=_track(progress),
        lines=[Line(step.label, step_url, note=step.why) if step.label else Line(step.why)],
        url=url,
    )


PANELS = [Panel("cycle", 30, _("Measurement cycle"), "profiles:cycles", [Role.DSO], _cycle_progress)]

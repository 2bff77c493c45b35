from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.accounts.models import Role, User
from portal.casework.queries import cases_for
from portal.text import msg
from portal.workplace.guide import Step
from portal.workplace.panels import Glance, Line, Mark, Panel
from portal.workplace.pictures import Share, Shares
from tariffs.revenue.queries import activities_of, find_reference, tariff_year
from tariffs.reviews.round import Stage, stages_of

STAGES_SHOWN = 3


def steps(user: User) -> Iterator[Step]:
    if user.role == Role.LICENSEE:
        yield Step(
            20,
            _("Start your first application"),
            _("Nobody else sees the draft until you submit it."),
            reverse("reviews:reviews"),
            is_done=cases_for(user).exists(),
            waits_for="" if activities_of(user.organisation) else _("Waits for ERO"),
        )


def _is_in_hand(stage: Stage) -> bool:
    return not stage.is_decided and stage.case is not None and stage.case.is_open


def _line_of(stage: Stage) -> Line:
    note = stage.holder.name
    if stage.due:
        note += f" · {date_format(stage.due)}"
    if stage.case is None:
        return Line(stage.kind.label, note=note, mark=Mark(_("Not filed")))
    state = stage.case.current
    return Line(stage.kind.label, stage.case.get_absolute_url(), note, mark=Mark(state.label, state.tone))


def _annual_round(user: User) -> Glance:
    """How far the coming tariff year has come, and the stages that come next."""
    year = tariff_year(timezone.localdate()) + 1
    stages = stages_of(user, year) if find_reference(year) else []
    if not stages:
        return Glance(msg("The round for tariff year %(year)s has not begun.", year=str(year)))
    undecided = [stage for stage in stages if not stage.is_decided]
    decided_count = len(stages) - len(undecided)
    in_hand_count = sum(map(_is_in_hand, stages))
    shares = [
        Share(_("Decided"), decided_count, "good"),
        Share(_("In hand"), in_hand_count, "busy"),
        Share(_("Not filed"), len(undecided) - in_hand_count, "plain"),
    ]
    return Glance(
        msg("decisions made for tariff year %(year)s", year=str(year)),
        figure=f"{decided_count} / {len(stages)}",
        picture=Shares(shares),
        lines=[_line_of(stage) for stage in undecided[:STAGES_SHOWN]],
    )


PANELS = [
    Panel(
        "round", 20, gettext_lazy("Annual round"), "reviews:round", [Role.ERO, Role.LICENSEE], _annual_round
    )
]

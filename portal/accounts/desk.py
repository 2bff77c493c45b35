from collections.abc import Iterator

from django.db.models import Count, Q
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from portal.accounts.models import Organisation, Role, StartDate, User
from portal.accounts.queries import invited_users, user_counts
from portal.templatetags.portal import num
from portal.workplace.guide import Step
from portal.workplace.panels import Glance, Line, Panel
from portal.workplace.pictures import Share, Shares
from portal.workplace.search import Hit, Matches, Words


def steps(user: User) -> Iterator[Step]:
    if user.role != Role.ADMIN:
        return
    kinds = set(Organisation.objects.values_list("kind", flat=True))
    start = StartDate.objects.first()
    awaits_start_date = start is not None and start.is_provisional
    yield Step(
        10,
        _("Set up the site"),
        _("Choose the day on which duties begin, and add the DSO, the regulator and the market's parties."),
        reverse("accounts:site"),
        is_done={Role.DSO, Role.ERO} <= kinds and not awaits_start_date,
    )
    counts = user_counts()
    yield Step(
        20,
        _("Invite the staff of the DSO and ERO"),
        _("Everyone whom you invite gets a guide of their own."),
        reverse("accounts:invite-several"),
        is_done=counts[Role.DSO] > 0 and counts[Role.ERO] > 0,
    )


def _people(user: User) -> Glance:
    open_count = User.objects.filter(is_active=True).count()
    invited_count = invited_users().count()
    shares = [
        Share(_("Active"), open_count - invited_count, "good"),
        Share(_("No password yet"), invited_count, "warn"),
        Share(_("Closed"), User.objects.filter(is_active=False).count(), "plain"),
    ]
    organisations = Organisation.objects.annotate(people=Count("users", filter=Q(users__is_active=True)))
    unstaffed_names = [organisation.name for organisation in organisations if not organisation.people]
    lines = [Line(_("Organisations"), reverse("accounts:organisations"), figure=num(len(organisations)))]
    if unstaffed_names:
        url = reverse("accounts:invite-several")
        names = ", ".join(sorted(unstaffed_names))
        lines.append(Line(_("Organisations without a user"), url, names, num(len(unstaffed_names))))
    caption = ngettext("person has an account", "people have an account", open_count)
    return Glance(caption, figure=num(open_count), picture=Shares(shares), lines=lines)


PANELS = [Panel("people", 20, gettext_lazy("Users"), "accounts:users", [Role.ADMIN], _people)]


def _users(words: Words) -> Iterator[Hit]:
    for user in User.objects.select_related("organisation"):
        if words.are_in(user.email, user.name):
            note = user.organisation or user.get_role_display()
            yield Hit(user.email, reverse("accounts:user", args=[user.pk]), note)


def _organisations(words: Words) -> Iterator[Hit]:
    for organisation in Organisation.objects.all():
        if words.are_in(organisation.name, organisation.code, organisation.eic):
            url = reverse("accounts:organisation", args=[organisation.pk])
            yield Hit(organisation.name, url, organisation.get_kind_display())


def search(user: User, words: Words) -> Iterator[Matches]:
    if user.role == Role.ADMIN:
        yield Matches(20, _("Users"), _users(words), reverse("accounts:users"))
        yield Matches(30, _("Organisations"), _organisations(words), reverse("accounts:organisations"))

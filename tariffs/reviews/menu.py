from collections.abc import Iterator

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from portal.accounts.models import Role, User
from portal.calendar.queries import holidays_of
from portal.manual.links import Help
from portal.navigation import Entry, Section, Todo
from tariffs.revenue.queries import MODEL_ROLES
from tariffs.reviews import queries
from tariffs.reviews.network_charges import CHARGE_READERS

PUBLISH_WITHIN_DAYS = 5

ENTRIES = [
    Entry(Section.TARIFFS, _("Annual round"), "reviews:round", MODEL_ROLES),
    Entry(Section.TARIFFS, _("Tariff reviews"), "reviews:reviews", MODEL_ROLES),
    Entry(Section.TARIFFS, _("Investment plan"), "reviews:plan", MODEL_ROLES),
    Entry(Section.SETTLEMENT, _("Network charge statements"), "reviews:charge-statements", CHARGE_READERS),
    Entry(
        Section.PUBLIC,
        _("Network charges"),
        "reviews:charges",
        summary=_("Approved charges and allowed revenues, with their history and decisions."),
    ),
    Entry(
        Section.PUBLIC,
        _("Consultations"),
        "reviews:consultations",
        summary=_("Read the papers of a tariff review, and send ERO your comment."),
    ),
]
HELP = [
    Help("reviews.md#the-annual-round", "reviews:round"),
    Help("supplier-loads.md#network-charges", "reviews:charge-statements"),
    Help("reviews.md#for-the-public", "reviews:charges", "reviews:consultation*", "reviews:moderate"),
    Help("reviews.md#applying-for-a-licensee", "reviews:proposal"),
    Help("reviews.md", "reviews:*"),
]


def todos(user: User) -> Iterator[Todo]:
    if user.role == Role.ERO and (oldest := queries.waiting_comments().first()):
        due = holidays_of().add_business_days(timezone.localdate(oldest.sent_at), PUBLISH_WITHIN_DAYS)
        title = _("Moderate public comments (%(count)s)") % {"count": queries.waiting_comments().count()}
        yield Todo(title, reverse("reviews:moderate", args=[oldest.pk]), oldest.consultation, due)

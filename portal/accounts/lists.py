"""The administrator's lists of users and organisations."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from django_tables2 import A

from portal.accounts.models import ORGANISATION_KINDS, Organisation, Role, User
from portal.accounts.operations import save_user
from portal.errors import InputError
from portal.lists import columns, filters
from portal.lists.actions import ListAction
from portal.lists.columns import Badge, first_that_holds
from portal.lists.records import RecordList
from portal.text import msg

USER_STATES = {
    "invited": Badge(_("No password yet"), "warn"),
    "active": Badge(_("Active"), "good"),
    "closed": Badge(_("Closed")),
}


def _close_all(administrator: User, users: QuerySet[User]) -> None:
    if administrator in users:
        raise InputError(msg("Your own account is among these. Leave it out."))
    for user in users:
        user.is_active = False
        save_user(administrator, user)


CLOSE_ACCOUNTS = ListAction(
    name="close",
    label=_("Close the accounts"),
    explanation=_(
        "These people are signed out, and their API tokens end. You can open an account again later."
    ),
    roles=[Role.ADMIN],
    applies_to=lambda users: users.filter(is_active=True),
    perform=_close_all,
)


class UserTable(columns.ListTable):
    email = columns.TextColumn(_("Email"), linkify=("accounts:user", [A("pk")]))
    name = columns.TextColumn(pgettext_lazy("of a person", "Name"))
    role = columns.ChoiceColumn(_("Role"), Role.choices)
    organisation = columns.TextColumn(_("Organisation"), accessor="organisation__name")
    last_login = columns.MomentColumn(_("Last signed in"))
    state = columns.StateColumn(USER_STATES)


class UserFilters(filters.ListFilters):
    q = filters.SearchFilter("email", "name", "organisation__name")
    role = filters.ChoiceFilter(_("Role"), Role.choices)
    organisation = filters.ChoiceFilter(_("Organisation"), field_name="organisation__code")
    state = filters.StateFilter(USER_STATES)


class UserList(RecordList):
    name = "users"
    title = msg("Users")
    table_class = UserTable
    filters_class = UserFilters
    sorted_by = "email"
    actions = [CLOSE_ACCOUNTS]
    is_personal = True

    def records(self) -> QuerySet:
        state_code = first_that_holds(
            closed=Q(is_active=False),
            invited=Q(password__startswith=UNUSABLE_PASSWORD_PREFIX),
            otherwise="active",
        )
        return User.objects.select_related("organisation").annotate(state_code=state_code)

    @cached_property
    def choices(self) -> Mapping[str, Mapping[Any, Any]]:
        return {"organisation": dict(Organisation.objects.values_list("code", "name"))}


class OrganisationTable(columns.ListTable):
    name = columns.TextColumn(_("Name"), linkify=("accounts:organisation", [A("pk")]))
    code = columns.TextColumn(pgettext_lazy("identifier", "Code"))
    kind = columns.ChoiceColumn(_("Kind"), ORGANISATION_KINDS)
    eic = columns.TextColumn(_("EIC code"))


class OrganisationFilters(filters.ListFilters):
    q = filters.SearchFilter("name", "code", "eic")
    kind = filters.ChoiceFilter(_("Kind"), ORGANISATION_KINDS)


class OrganisationList(RecordList):
    name = "organisations"
    title = msg("Organisations")
    table_class = OrganisationTable
    filters_class = OrganisationFilters
    sorted_by = "name"

    def records(self) -> QuerySet:
        return Organisation.objects.all()

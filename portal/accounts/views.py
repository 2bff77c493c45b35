from allauth.account.utils import perform_login
from django.conf import settings
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.accounts import operations, queries
from portal.accounts.access import UserRequest, allow, signed_in
from portal.accounts.forms import InvitationsForm, OrganisationForm, SetupForm, SiteForm, TokenForm, UserForm
from portal.accounts.lists import OrganisationList, UserList
from portal.accounts.models import Organisation, Role, User
from portal.errors import InputError
from portal.forms.once import mark_done
from portal.lists.pages import list_page
from portal.pages import bound, form_page


def setup(request: HttpRequest, token: str) -> HttpResponse:
    """The page at which a new site gets its first administrator."""
    if not operations.may_set_up(token):
        raise Http404

    def save(form: SetupForm) -> str:
        user = operations.make_first_administrator(form.instance, form.cleaned_data["new_password"])
        return perform_login(request, user)["Location"]

    title = _("Make the first administrator")
    return form_page(request, bound(request, SetupForm), save, title=title)


def _send_invitations(request: UserRequest, users: list[User]) -> None:
    """Email each user's link, and say how that went. The accounts stand even if the mail server fails."""
    for position, user in enumerate(users):
        try:
            operations.invite(request.user, user)
        except InputError as error:
            # A silent mail server would hold the page up once for each address, so the first fault ends it.
            unsent = ", ".join(waiting.email for waiting in users[position:])
            messages.warning(request, str(error))
            messages.warning(request, _("Not yet invited: %(emails)s") % {"emails": unsent})
            return
    if not users:
        return
    if settings.EMAIL_BACKEND.endswith(".filebased.EmailBackend"):
        only_a_file = _(
            "No mail server is set, so the invitation is only a file in %(folder)s. "
            "Ask the server's operator to pass it on."
        )
        messages.warning(request, only_a_file % {"folder": settings.EMAIL_FILE_PATH})
    elif len(users) == 1:
        messages.success(request, _("The invitation is sent."))
    else:
        messages.success(request, _("Invitations sent: %(count)s") % {"count": len(users)})


@allow(Role.ADMIN)
def set_up_site(request: UserRequest) -> HttpResponse:
    def save(form: SiteForm) -> str:
        users = form.new_users()
        operations.set_up_site(request.user, form.cleaned_data["start_day"], form.new_organisations(), users)
        _send_invitations(request, users)
        return "desk"

    return form_page(
        request,
        bound(request, SiteForm),
        save,
        title=_("Set up the site"),
        intro=_("Choose the start date and the organisations, and invite their first people."),
        done=_("The site's set-up is saved."),
        submit=_("Save and invite"),
        back_url=reverse("desk"),
        template="accounts/site.html",
    )


@allow(Role.ADMIN)
def invite_several(request: UserRequest) -> HttpResponse:
    back_url = reverse("accounts:users")

    def save(form: InvitationsForm) -> str:
        users = form.new_users()
        operations.add_users(request.user, users)
        _send_invitations(request, users)
        return back_url

    return form_page(
        request,
        bound(request, InvitationsForm),
        save,
        title=_("Invite people"),
        intro=_("Each gets an email with a link for choosing a password, and the role of the organisation."),
        submit=_("Send the invitations"),
        back_url=back_url,
    )


@allow(Role.ADMIN)
def users(request: UserRequest) -> HttpResponse:
    return list_page(request, UserList(request.user, request.GET), "accounts/users.html")


@allow(Role.ADMIN)
def edit_user(request: UserRequest, pk: int | None = None) -> HttpResponse:
    user = get_object_or_404(User, pk=pk) if pk else None
    back_url = reverse("accounts:users")

    def save(form: UserForm) -> str:
        saved = operations.save_user(request.user, form.instance)
        # Release 0.1.0 took a password here, and a program may still send one.
        if request.POST.get("new_password"):
            messages.warning(request, _("The password was not set. Users choose their own, by invitation."))
        if not pk and saved.is_active:
            _send_invitations(request, [saved])
        return back_url

    title = user.email if user else _("Add a user")
    form = bound(request, UserForm, instance=user)
    return form_page(
        request,
        form,
        save,
        title=title,
        intro=_(
            "A new user gets an invitation by email. The user and their organisation are told of each change."
        ),
        done=_("The user is saved."),
        back_url=back_url,
        template="accounts/user.html",
        person=user,
        has_second_factor=user and queries.has_second_factor(user),
    )


@allow(Role.ADMIN)
@require_POST
def invite(request: UserRequest, pk: int) -> HttpResponse:
    _send_invitations(request, [get_object_or_404(User, pk=pk, is_active=True)])
    return redirect("accounts:user", pk)


@allow(Role.ADMIN)
@require_POST
def reset_second_factor(request: UserRequest, pk: int) -> HttpResponse:
    operations.reset_second_factor(request.user, get_object_or_404(User, pk=pk))
    messages.success(request, _("The second factor is removed."))
    return redirect("accounts:user", pk)


@allow(Role.ADMIN)
def organisations(request: UserRequest) -> HttpResponse:
    return list_page(request, OrganisationList(request.user, request.GET), "accounts/organisations.html")


@allow(Role.ADMIN)
def edit_organisation(request: UserRequest, pk: int | None = None) -> HttpResponse:
    organisation = get_object_or_404(Organisation, pk=pk) if pk else None
    back_url = reverse("accounts:organisations")

    def save(form: OrganisationForm) -> str:
        operations.save_organisation(request.user, form.instance)
        return back_url

    title = organisation.name if organisation else _("Add an organisation")
    form = bound(request, OrganisationForm, instance=organisation)
    return form_page(
        request, form, save, title=title, done=_("The organisation is saved."), back_url=back_url
    )


@signed_in
@never_cache
def tokens(request: UserRequest) -> HttpResponse:
    form = bound(request, TokenForm)
    token = None
    if form.is_valid():
        token = operations.make_token(request.user, form.cleaned_data["days"])
        # The token is shown without a redirect, so a reload must not make a second one.
        mark_done(request)
    context = {"form": form, "new_token": token, "tokens": queries.tokens_of(request.user)}
    return render(request, "accounts/tokens.html", context)


@signed_in
@require_POST
def revoke_token(request: UserRequest, key: str) -> HttpResponse:
    operations.revoke_token(request.user, get_object_or_404(queries.tokens_of(request.user), token_key=key))
    messages.success(request, _("The token is revoked."))
    return redirect("accounts:tokens")

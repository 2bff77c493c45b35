from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from stdnum.eu import eic


class Role(models.TextChoices):
    DSO = "dso", _("DSO staff")
    ERO = "ero", _("ERO reviewer")
    KOSTT = "kostt", _("KOSTT")
    SUPPLIER = "supplier", _("Supplier")
    BRP = "brp", _("BRP")
    LICENSEE = "licensee", _("Other licensee")
    CUSTOMER = "customer", _("Customer")
    ADMIN = "admin", _("Administrator")


ORGANISATION_KINDS = [
    (Role.DSO.value, _("Distribution system operator")),
    (Role.ERO.value, _("Regulator")),
    (Role.KOSTT.value, _("System and market operator")),
    (Role.SUPPLIER.value, _("Supplier")),
    (Role.BRP.value, _("Balance responsible party")),
    (Role.LICENSEE.value, _("Other licensee")),
]


def validate_eic(code: str) -> None:
    if not eic.is_valid(code):
        raise ValidationError(_("This is not an EIC code: it has 16 characters, the last a check character."))


class Organisation(models.Model):
    """A party that uses the site. Its `kind` is also the role of its users."""

    name = models.CharField(_("name"), max_length=200)
    code = models.SlugField(_("code"), unique=True, help_text=_("How files and the API name it."))
    kind = models.CharField(_("kind"), max_length=20, choices=ORGANISATION_KINDS)
    eic = models.CharField(_("EIC code"), max_length=16, blank=True, validators=[validate_eic])

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class UserManager(BaseUserManager["User"]):
    def create_user(self, email: str, password: str | None = None, **details: Any) -> "User":
        user = self.model(email=email.lower(), **details)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, email: str, password: str | None = None, **details: Any) -> "User":
        return self.create_user(email, password, role=Role.ADMIN, **details)


class User(AbstractBaseUser):
    """A person who signs in, with one role.

    Accounts are closed, never deleted, so that the trail keeps its authors.
    """

    email = models.EmailField(_("email"), unique=True)
    name = models.CharField(pgettext_lazy("of a person", "name"), max_length=200, blank=True)
    role = models.CharField(_("role"), max_length=20, choices=Role.choices)
    organisation = models.ForeignKey(
        Organisation,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="users",
        verbose_name=_("organisation"),
        help_text=_("Customers and administrators need none."),
    )
    language = models.CharField(max_length=10, blank=True)
    is_active = models.BooleanField(_("may sign in"), default=True)
    # When the role or the organisation last changed. Earlier work belongs to the earlier organisation.
    moved_at = models.DateTimeField(null=True, editable=False)

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        ordering = ["email"]

    def __str__(self) -> str:
        return self.name or self.email

    def save(self, *args: Any, **options: Any) -> None:
        """Save, and end the API tokens if a new password was set, by whichever page or command."""
        # Django keeps a newly set password in `_password` until it is saved.
        has_new_password = self.pk and getattr(self, "_password", None) is not None
        super().save(*args, **options)
        if has_new_password:
            self.auth_token_set.all().delete()  # type: ignore[attr-defined]

    def clean(self) -> None:
        """Check that the organisation is of the kind that the role needs."""
        self.email = self.email.lower()
        if self.role not in dict(ORGANISATION_KINDS):
            return
        if not self.organisation or self.organisation.kind != self.role:
            kind = dict(ORGANISATION_KINDS)[self.role]
            message = _("This role needs an organisation of the kind “%(kind)s”.") % {"kind": kind}
            raise ValidationError({"organisation": message})


class StartDate(models.Model):
    """The day from which the site watches deadlines. Rows are only added, and the latest one counts.

    A site that was upgraded from 0.1.0 has a row without a day: there, every deadline counts.
    """

    day = models.DateField(null=True)
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["-pk"]

    @property
    def is_provisional(self) -> bool:
        """Whether it is only the day of installation, which no administrator has confirmed."""
        return self.day is not None and self.user_id is None

"""A recipient's objection to a released figure, and the DSO's answer."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clp.settlement.models.runs import Run
from portal.accounts.models import Organisation
from portal.casework.models import Case
from portal.text import Text, msg

REFERRAL = "settlement-dispute"
UPHELD = "upheld"
STATES_AT_THE_DSO = {
    "waiting": (_("Waits for the DSO's answer"), "busy"),
    "overdue": (_("The answer is overdue"), "bad"),
    "accepted": (_("Accepted by the DSO"), "good"),
    "refused": (_("Refused by the DSO"), "bad"),
}


class Dispute(models.Model):
    """`organisation` objects to `supplier`'s load. If ERO is asked to decide, `case` holds that."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="disputes")
    organisation = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    supplier = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    claim = models.TextField()
    claimed_kwh = models.FloatField(null=True, help_text="What the load should change by.")
    raised_at = models.DateTimeField(auto_now_add=True)
    answer_due = models.DateField()

    is_accepted = models.BooleanField(null=True)
    answer = models.TextField(blank=True)
    answered_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    answered_at = models.DateTimeField(null=True)
    case = models.ForeignKey(Case, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return str(self.title)

    def get_absolute_url(self) -> str:
        return reverse("settlement:dispute", args=[self.pk])

    @property
    def title(self) -> Text:
        return msg("Dispute %(number)s about “%(run)s”", number=str(self.pk), run=self.run.title)

    @property
    def is_overdue(self) -> bool:
        return not self.answered_at and self.answer_due < timezone.localdate()

    @property
    def is_with_ero(self) -> bool:
        """Whether ERO has it or has decided it. A referral that was withdrawn does not count."""
        return bool(self.case and self.case.state != "withdrawn")

    @property
    def won_at(self) -> datetime | None:
        """When the DSO accepted it, or ERO upheld it."""
        if self.is_accepted:
            return self.answered_at
        return self.case.changed_at if self.case and self.case.state == UPHELD else None

    @property
    def stage(self) -> str:
        """How far it has come, as a code for programs."""
        if self.case and self.is_with_ero:
            return self.case.state if self.case.state in (UPHELD, "rejected") else "with-ero"
        if self.answered_at:
            return "accepted" if self.is_accepted else "refused"
        return "overdue" if self.is_overdue else "waiting"

    @property
    def state(self) -> tuple[Any, str]:
        """How far it has come, as a label and a tone for pages."""
        if self.case and self.is_with_ero:
            return self.case.current.label, self.case.current.tone
        return STATES_AT_THE_DSO[self.stage]

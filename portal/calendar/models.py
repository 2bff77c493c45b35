from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

KOSOVO = "Kosovo"


class Calendar(models.Model):
    """A named set of holidays. Kosovo's is installed with the site, and a cycle may use another."""

    name = models.CharField(_("name"), max_length=100, unique=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return gettext("Kosovo") if self.name == KOSOVO else self.name

    def get_absolute_url(self) -> str:
        return reverse("calendar:calendar", args=[self.pk])


class Holiday(models.Model):
    calendar = models.ForeignKey(Calendar, models.CASCADE, related_name="holidays")
    day = models.DateField(_("date"))
    name = models.CharField(_("name"), max_length=200, blank=True)

    class Meta:
        ordering = ["day"]
        constraints = [models.UniqueConstraint(fields=["calendar", "day"], name="one_holiday_a_day")]

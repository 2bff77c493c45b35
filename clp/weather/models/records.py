from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clp.series.models import Layer


class District(models.Model):
    """A place with its own weather. The register's `district` names it."""

    name = models.CharField(_("name"), max_length=100, help_text=_("As the customer register spells it."))
    key = models.TextField(unique=True)
    latitude = models.FloatField(
        _("latitude"), null=True, blank=True, validators=[MinValueValidator(-90), MaxValueValidator(90)]
    )
    longitude = models.FloatField(
        _("longitude"), null=True, blank=True, validators=[MinValueValidator(-180), MaxValueValidator(180)]
    )

    class Meta:
        ordering = ["key"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return f"{reverse('weather:weather')}?district={self.pk}"


class WeatherUpload(Layer):
    """One district's hourly values of `calc.districts.CHANNELS`, measured or forecast."""

    district = models.ForeignKey(District, models.PROTECT, related_name="uploads")
    is_forecast = models.BooleanField(default=False)
    from_open_meteo = models.BooleanField(default=False)

    def get_absolute_url(self) -> str:
        return reverse("weather:upload", args=[self.pk])

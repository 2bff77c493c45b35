from django.urls import reverse

from clp.series.models import Layer


class LoadUpload(Layer):
    """kWh of inflow, generation and outflow for each quarter-hour."""

    def get_absolute_url(self) -> str:
        return reverse("system:upload", args=[self.pk])

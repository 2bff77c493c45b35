"""Having a worker calculate the suppliers' forecasts, which takes as long as a run."""

from clp.weather.models import Forecast
from portal.accounts.models import User
from portal.jobs.models import Job
from portal.jobs.operations import enqueue
from portal.text import msg

JOB = "settlement.forecast"


def start(user: User, forecast: Forecast) -> Job:
    """The job that does it. A user who asks again while it runs gets the same one."""
    running = Job.objects.filter(kind=JOB, user=user, params__forecast=forecast.pk, finished_at=None).first()
    return running or enqueue(JOB, msg("Supplier forecast"), user, forecast=forecast.pk)

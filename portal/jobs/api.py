from typing import Any

from django.db.models import QuerySet
from django.urls import path
from rest_framework import generics, serializers

from portal.accounts.access import api_roles
from portal.accounts.models import Role, User
from portal.jobs.models import Job
from portal.jobs.queries import as_seen_by, jobs_for


class JobSerializer(serializers.ModelSerializer):
    title = serializers.CharField()
    status = serializers.CharField(help_text="queued, running, split, done, refused or failed")
    finished = serializers.BooleanField(source="is_finished")
    error = serializers.CharField(allow_null=True)
    problems = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = Job
        fields = ["id", "title", "status", "finished", "error", "problems", "result_url", "created_at"]


class JobView(generics.RetrieveAPIView):
    """The state of work that an earlier request started."""

    permission_classes = [api_roles(*Role)]
    serializer_class = JobSerializer

    def get_queryset(self) -> QuerySet[Job]:
        user = self.request.user
        return jobs_for(user) if isinstance(user, User) else Job.objects.none()

    def get_object(self) -> Job:
        user: Any = self.request.user
        return as_seen_by(user, super().get_object())


urlpatterns = [path("jobs/<int:pk>/", JobView.as_view(), name="job")]

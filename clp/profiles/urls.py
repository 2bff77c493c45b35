from django.urls import path

from clp.profiles.views import builds, cycles, public

app_name = "profiles"
urlpatterns = [
    path("profiles/", public.index, name="index"),
    path("profiles/download/", public.download, name="download"),
    path("profiles/groups/compare/", public.compare_groups, name="compare-groups"),
    path("profiles/versions/", public.versions, name="versions"),
    path("profiles/versions/compare/", public.compare, name="compare"),
    path("profiles/versions/<int:number>/", public.index, name="publication"),
    path("profiles/versions/<int:number>/manifest.json", public.manifest, name="manifest"),
    path("profiles/<slug:code>/", public.profile, name="profile"),
    path("cycles/", cycles.cycles, name="cycles"),
    path("cycles/new/", cycles.new_cycle, name="new-cycle"),
    path("cycles/<int:pk>/", cycles.cycle, name="cycle"),
    path("cycles/<int:pk>/edit/", cycles.edit_cycle, name="edit-cycle"),
    path("cycles/<int:pk>/delete/", cycles.delete_cycle, name="delete-cycle"),
    path("cycles/<int:pk>/refresh/", cycles.refresh, name="refresh"),
    path("cycles/<int:pk>/upload/", cycles.upload, name="upload"),
    path("cycles/<int:pk>/build/", cycles.start_build, name="start-build"),
    path("cycles/builds/<int:pk>/", builds.build, name="build"),
    path("cycles/builds/<int:pk>/download/", builds.download, name="build-download"),
    path("cycles/builds/<int:pk>/meters/", builds.meters, name="meters"),
    path("cycles/builds/<int:pk>/meters/<int:point_id>/", builds.meter, name="meter"),
    path("cycles/builds/<int:pk>/publish/", builds.publish, name="publish"),
    path("cycles/builds/<int:pk>/groups/<slug:code>/", builds.profile, name="build-profile"),
    path("cycles/builds/<int:pk>/groups/<slug:code>/exception/", builds.exception, name="exception"),
]

from django.urls import path

from tariffs.consumers.views import results, studies, types

app_name = "consumers"
urlpatterns = [
    path("clusters/", studies.studies, name="studies"),
    path("clusters/<int:pk>/", studies.study, name="study"),
    path("clusters/<int:pk>/<int:number>/", studies.cluster, name="cluster"),
    path("type-consumers/", types.types, name="types"),
    path("type-consumers/new/", types.edit, name="new-type"),
    path("type-consumers/templates/", types.templates, name="templates"),
    path("type-consumers/build/", types.build, name="build-all"),
    path("type-consumers/<int:pk>/", types.type_consumer, name="type"),
    path("type-consumers/<int:pk>/edit/", types.edit, name="edit-type"),
    path("type-consumers/<int:pk>/build/", types.build, name="build"),
    path("type-consumers/models/<int:pk>/", results.model, name="model"),
    path("type-consumers/models/<int:pk>/approve/", results.approve, name="approve"),
    path("type-consumers/models/<int:pk>/exception/", results.exception, name="exception"),
]

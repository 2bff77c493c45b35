from django.urls import path

from portal.workplace import views

app_name = "workplace"
urlpatterns = [
    path("desk/panels/<slug:name>/", views.panel, name="panel"),
    path("setup-guide/", views.guide, name="guide"),
    path("search/", views.search, name="search"),
]

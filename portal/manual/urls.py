from django.urls import path

from portal.manual import views

app_name = "manual"
urlpatterns = [
    path("manual/", views.chapter, name="contents"),
    path("manual/<path:name>/", views.chapter, name="chapter"),
    path("manual-pictures/<path:path>", views.picture, name="picture"),
]

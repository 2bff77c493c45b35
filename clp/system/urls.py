from django.urls import path

from clp.system.views import load

app_name = "system"
urlpatterns = [
    path("system-load/", load.load, name="load"),
    path("system-load/new/", load.new_upload, name="new-upload"),
    path("system-load/template/", load.template, name="template"),
    path("system-load/uploads/<int:pk>/", load.upload, name="upload"),
    path("system-load/uploads/<int:pk>/file/", load.file, name="file"),
]

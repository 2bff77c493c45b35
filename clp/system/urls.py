from django.urls import path

from clp.system.views import analysis, load

app_name = "system"
urlpatterns = [
    path("system-load/", load.load, name="load"),
    path("system-load/new/", load.new_upload, name="new-upload"),
    path("system-load/template/", load.template, name="template"),
    path("system-load/uploads/<int:pk>/", load.upload, name="upload"),
    path("system-load/uploads/<int:pk>/file/", load.file, name="file"),
    path("system-analyses/", analysis.analyses, name="analyses"),
    path("system-analyses/new/<int:build_id>/", analysis.analyse, name="analyse"),
    path("system-analyses/<int:pk>/", analysis.impact, name="analysis"),
    path("system-analyses/<int:pk>/peaks/", analysis.peaks, name="peaks"),
    path("system-analyses/<int:pk>/proposals/", analysis.proposals, name="proposals"),
    path("system-analyses/<int:pk>/pdf/", analysis.pdf, name="pdf"),
]

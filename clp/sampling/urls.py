from django.urls import path

from clp.sampling.views import cycles, meters, plans, practice

app_name = "sampling"
urlpatterns = [
    path("sampling/cycles/<int:pk>/plan/", plans.new_plan, name="new-plan"),
    path("sampling/cycles/<int:pk>/report/", cycles.prepare, name="prepare"),
    path("sampling/plans/<int:pk>/", plans.plan, name="plan"),
    path("sampling/plans/<int:pk>/strata/", plans.strata, name="strata"),
    path("sampling/plans/<int:pk>/meters/", meters.meters, name="meters"),
    path("sampling/plans/<int:pk>/replacements/", meters.replacements, name="replacements"),
    path("sampling/plans/<int:pk>/delete/", plans.delete, name="delete-plan"),
    path("sampling/plans/<int:pk>/repeat/", plans.repeat, name="repeat"),
    path("sampling/plans/<int:pk>/draft.<slug:file_format>", plans.draft_report, name="sample-draft"),
    path("sampling/meters/<int:pk>/replace/", meters.replace, name="replace"),
    path("sampling/results/<int:pk>/", cycles.precision, name="precision"),
    path("sampling/results/<int:pk>/draft.<slug:file_format>", cycles.draft_report, name="cycle-draft"),
    path("practice/", practice.files, name="practice"),
    path("practice/<str:name>", practice.file, name="practice-file"),
    # Addresses of 0.1.0, for the pages at /cycles/.
    path("sampling/", cycles.cycles, name="cycles"),
    path("sampling/cycles/<int:pk>/", cycles.cycle, name="cycle"),
]

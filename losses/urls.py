from django.urls import path

from losses.views import figures, filing, hourly, public

app_name = "losses"
urlpatterns = [
    path("losses/", figures.company, name="company"),
    path("losses/compare/", figures.compare, name="compare"),
    path("losses/compare/new/", figures.comparator, name="new-comparator"),
    path("losses/compare/<int:pk>/", figures.comparator, name="comparator"),
    path("losses/compare/<int:pk>/remove/", figures.remove_comparator, name="remove-comparator"),
    path("losses/calculator/", figures.calculator, name="calculator"),
    path("losses/hourly/", hourly.hourly, name="hourly"),
    path("losses/hourly/file/", hourly.hourly_file, name="hourly-file"),
    path("losses/hourly/<slug:period>/draft/", hourly.fill_draft, name="fill-draft"),
    path("losses/file/", filing.choose_period, name="file"),
    path("losses/file/template.xlsx", filing.template, name="template"),
    path("losses/file/<slug:period>/", filing.balance, name="balance"),
    path("losses/file/<slug:period>/upload/", filing.upload, name="upload"),
    path("losses/licence-report/<int:year>/", filing.licence_report, name="licence-report"),
    path("losses/apply/", filing.apply, name="apply"),
    path("losses/adjust/", filing.adjust, name="adjust"),
    path("losses/set/", filing.set_directly, name="set"),
    path("approved-losses/", public.approved, name="approved"),
    path("approved-losses/<int:pk>/", public.decision, name="decision"),
]

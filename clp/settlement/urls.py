from django.urls import path

from clp.settlement.views import agreements, customers, disputes, forecast, inputs, loads, runs, statements

app_name = "settlement"
urlpatterns = [
    path("loads/", loads.loads, name="loads"),
    path("loads/file/", loads.loads_file, name="loads-file"),
    path("loads/statement/", statements.statement, name="statement"),
    path("loads/statement/file/", statements.statement_file, name="statement-file"),
    path("shapes/", statements.shapes, name="shapes"),
    path("shapes/file/", statements.shapes_file, name="shapes-file"),
    path("loads/system/", loads.system, name="system"),
    path("loads/forecast/", forecast.forecast, name="forecast"),
    path("loads/forecast/file/", forecast.forecast_file, name="forecast-file"),
    path("loads/runs/", runs.runs, name="runs"),
    path("loads/runs/new/", runs.new_run, name="new-run"),
    path("loads/runs/settings/", runs.settings, name="settings"),
    path("loads/runs/<int:pk>/", runs.run, name="run"),
    path("loads/runs/<int:pk>/release/", runs.release, name="release"),
    path("loads/runs/<int:pk>/points/", runs.concerned_points, name="concerned-points"),
    path("loads/runs/<int:pk>/dispute/", disputes.new_dispute, name="new-dispute"),
    path("loads/disputes/", disputes.disputes, name="disputes"),
    path("loads/disputes/<int:pk>/", disputes.dispute, name="dispute"),
    path("loads/inputs/", inputs.inputs, name="inputs"),
    path("loads/inputs/<int:pk>/", inputs.batch, name="batch"),
    path("loads/inputs/<int:pk>/file/", inputs.batch_file, name="batch-file"),
    path("loads/inputs/<int:pk>/withdraw/", inputs.withdraw, name="withdraw"),
    path("loads/inputs/<slug:kind>/upload/", inputs.upload, name="upload"),
    path("loads/inputs/<slug:kind>/enter/", inputs.enter, name="enter"),
    path("loads/inputs/<slug:kind>/template/", inputs.template_file, name="template"),
    path("loads/agreements/", agreements.agreements, name="agreements"),
    path("loads/agreements/new/", agreements.new_agreement, name="new-agreement"),
    path(
        "loads/agreements/new-customer/",
        agreements.new_agreement,
        {"with_customer": True},
        "new-customer-agreement",
    ),
    path("loads/agreements/<int:pk>/end/", agreements.end_agreement, name="end-agreement"),
    path("loads/agreements/reads/", agreements.reads, name="reads"),
    path("consumption/", customers.point, name="point"),
    path("consumption/file/", customers.point_file, name="point-file"),
]

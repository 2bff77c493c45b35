from django.urls import path

from tariffs.revenue.views import editing, figure, reading

app_name = "revenue"
urlpatterns = [
    path("revenue/", reading.scenarios, name="scenarios"),
    path("revenue/new/", editing.new, name="new"),
    path("revenue/licences/", editing.licences, name="licences"),
    path("revenue/<int:pk>/", reading.scenario, name="scenario"),
    path("revenue/<int:pk>/model.xlsx", reading.workbook, name="workbook"),
    path("revenue/<int:pk>/compare/", reading.compare, name="compare"),
    path("revenue/<int:pk>/copy/", editing.copy, name="copy"),
    path("revenue/<int:pk>/settings/", editing.settings, name="settings"),
    path("revenue/<int:pk>/history/", reading.history, name="history"),
    path("revenue/<int:pk>/recalculate/", editing.recalculate, name="recalculate"),
    path("revenue/<int:pk>/delete/", editing.delete, name="delete"),
    path("revenue/<int:pk>/promote/", editing.promote, name="promote"),
    path("revenue/<int:pk>/upload/<slug:table>/", editing.upload, name="upload"),
    path("revenue/<int:pk>/figures/<str:key>/", figure.figure, name="figure"),
    path("revenue/<int:pk>/parts/<slug:part>/", reading.part, name="part"),
    path("revenue/<int:pk>/parts/<slug:part>/explain/", reading.explain, name="explain"),
    path("revenue/<int:pk>/parts/<slug:part>/inputs/", editing.inputs, name="inputs"),
    path("revenue/<int:pk>/parts/<slug:part>/fetch/", editing.fetch, name="fetch"),
    path("revenue/<int:pk>/parts/<slug:part>/assets/<slug:key>/", editing.asset, name="asset"),
]

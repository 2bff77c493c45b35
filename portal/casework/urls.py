from django.urls import path

from portal.casework.views import case, lists

app_name = "casework"
urlpatterns = [
    path("obligations/", lists.duties, name="obligations"),
    path("cases/", lists.cases, name="cases"),
    path("cases/wording/", case.wording, name="wording"),
    path("cases/new/<slug:kind>/", lists.start, name="start"),
    path("cases/<int:pk>/", case.case, name="case"),
    path("cases/<int:pk>/papers/", case.papers, name="papers"),
    path("cases/<int:pk>/draft/", case.draft, name="draft"),
    path("cases/<int:pk>/recalculate/", case.recalculate, name="recalculate"),
    path("cases/<int:pk>/versions/<int:number>/", case.case, name="version"),
    path("cases/<int:pk>/versions/<int:number>/receipt/", case.receipt, name="receipt"),
    path("cases/<int:pk>/steps/<slug:name>/", case.step, name="step"),
    path("cases/documents/<int:pk>/", case.document, name="document"),
    path("cases/decisions/<int:pk>.pdf", case.decision, name="decision"),
]

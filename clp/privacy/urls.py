from django.urls import path

from clp.privacy import views

app_name = "privacy"
urlpatterns = [
    path("personal-data/", views.index, name="index"),
    path("personal-data/points/<int:pk>/", views.subject, {"kind": "point"}, name="point"),
    path("personal-data/accounts/<int:pk>/", views.subject, {"kind": "account"}, name="account"),
    path("personal-data/erasures/<int:pk>/", views.erasure, name="erasure"),
    path("personal-data/papers/", views.papers, name="papers"),
    path("personal-data/papers/<int:pk>/remove/", views.remove_left_paper, name="remove-paper"),
    path("consumption/my-data/", views.own, name="own"),
]

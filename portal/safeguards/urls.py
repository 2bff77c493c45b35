from django.urls import path

from portal.safeguards import views

app_name = "safeguards"
urlpatterns = [
    path("safeguards/", views.safeguards, name="safeguards"),
    path("safeguards/second-person/", views.second_person, name="second-person"),
    path("safeguards/changed/<int:pk>/", views.supersession, name="supersession"),
]

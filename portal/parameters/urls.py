from django.urls import path

from portal.parameters import views

app_name = "parameters"
urlpatterns = [
    path("parameters/", views.parameters, name="parameters"),
    path("parameters/<str:key>/", views.change, name="change"),
]

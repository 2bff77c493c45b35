from django.urls import path

from portal.forms import views

app_name = "forms"
urlpatterns = [path("unsent-form/", views.unsent, name="unsent")]

from django.urls import path

from portal.calendar import views

app_name = "calendar"
urlpatterns = [
    path("holidays/", views.calendar, name="kosovo"),
    path("holidays/<int:pk>/", views.calendar, name="calendar"),
    path("holidays/upload/", views.upload, name="upload"),
    path("holidays/template/", views.template, name="template"),
    path("holidays/days/<int:pk>/remove/", views.remove, name="remove"),
]

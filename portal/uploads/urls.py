from django.urls import path

from portal.uploads import views

app_name = "uploads"
urlpatterns = [
    path("tables/", views.uploads, name="uploads"),
    path("tables/<int:pk>/", views.receipt, name="upload"),
    path("tables/<int:pk>/file/", views.original, name="file"),
    path("tables/<int:pk>/bad-rows/", views.bad_rows, name="bad-rows"),
    path("tables/<int:pk>/columns/", views.columns, name="columns"),
    path("tables/<int:pk>/check/", views.check_again, name="check"),
    path("tables/<int:pk>/import/", views.confirm, name="import"),
    path("tables/<int:pk>/withdraw/", views.withdraw, name="withdraw"),
    path("tables/<int:pk>/delete/", views.delete, name="delete"),
    path("tables/formats/<int:pk>/remove/", views.remove_format, name="remove-format"),
]

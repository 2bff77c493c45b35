from django.urls import path

from clp.register.models import ActivityWord, BillingCode
from clp.register.views import points, rules

app_name = "register"
urlpatterns = [
    path("register/", points.points, name="points"),
    path("register/points/<int:pk>/", points.point, name="point"),
    path("register/points/<int:pk>/change/", points.change_point, name="change-point"),
    path("register/upload/", points.new_upload, name="new-upload"),
    path("register/uploads/<int:pk>/", points.upload, name="upload"),
    path("register/template/", points.template, name="template"),
    path("groups/", rules.groups, name="groups"),
    path("groups/new/", rules.edit_group, name="new-group"),
    path("groups/<int:pk>/", rules.edit_group, name="group"),
    path("groups/<int:pk>/remove/", rules.remove_group, name="remove-group"),
    path("groups/codes/new/", rules.map_code, name="map-code"),
    path("groups/codes/<int:pk>/remove/", rules.unmap, {"model": BillingCode}, name="unmap-code"),
    path("groups/words/new/", rules.map_word, name="map-word"),
    path("groups/words/<int:pk>/remove/", rules.unmap, {"model": ActivityWord}, name="unmap-word"),
]

from django.urls import path

from portal.accounts import views

app_name = "accounts"
urlpatterns = [
    path("setup/<str:token>/", views.setup, name="setup"),
    path("setup-guide/site/", views.set_up_site, name="site"),
    path("users/", views.users, name="users"),
    path("users/new/", views.edit_user, name="new-user"),
    path("users/invite/", views.invite_several, name="invite-several"),
    path("users/<int:pk>/", views.edit_user, name="user"),
    path("users/<int:pk>/invite/", views.invite, name="invite"),
    path("users/<int:pk>/second-factor/remove/", views.reset_second_factor, name="reset-second-factor"),
    path("organisations/", views.organisations, name="organisations"),
    path("organisations/new/", views.edit_organisation, name="new-organisation"),
    path("organisations/<int:pk>/", views.edit_organisation, name="organisation"),
    path("tokens/", views.tokens, name="tokens"),
    path("tokens/<str:key>/revoke/", views.revoke_token, name="revoke-token"),
]

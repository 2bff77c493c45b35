from django.urls import path

from tariffs.reviews.views import network_charges, procedures, public

app_name = "reviews"
urlpatterns = [
    path("reviews/", procedures.reviews, name="reviews"),
    path("reviews/round/", procedures.annual_round, name="round"),
    path("reviews/new/<slug:kind>/", procedures.start, name="start"),
    path("reviews/<int:pk>/proposal/", procedures.proposal, name="proposal"),
    path("investment-plan/", procedures.plan, name="plan"),
    path("investment-plan/<int:pk>/<slug:key>/substitute/", procedures.substitute, name="substitute"),
    path("charges/", public.charges, name="charges"),
    path("charges/statements/", network_charges.statements, name="charge-statements"),
    path("charges/statements/file/", network_charges.statements_file, name="charge-statements-file"),
    path("consultations/", public.consultations, name="consultations"),
    path("consultations/<int:pk>/", public.consultation, name="consultation"),
    path("consultations/papers/<int:pk>/", public.paper, name="paper"),
    path("consultations/papers/<int:pk>/take-down/", public.take_down, name="take-down"),
    path("consultations/comments/<int:pk>/", public.moderate, name="moderate"),
]

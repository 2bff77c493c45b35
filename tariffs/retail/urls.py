from django.urls import path

from tariffs.retail.views import applications, impacts, lists, public

app_name = "retail"
urlpatterns = [
    path("retail-tariffs/", public.tariffs, name="tariffs"),
    path("retail-tariffs/statistics/", public.statistics, name="statistics"),
    path("bill-calculator/", public.calculator, name="calculator"),
    path("price-lists/", lists.lists, name="lists"),
    path("price-lists/new/", lists.new_list, name="new-list"),
    path("price-lists/<int:pk>/", lists.price_list, name="list"),
    path("price-lists/<int:pk>/rename/", lists.rename, name="rename"),
    path("price-lists/<int:pk>/tariffs/new/", lists.edit_tariff, name="new-tariff"),
    path("price-lists/<int:pk>/tariffs/<int:index>/", lists.edit_tariff, name="tariff"),
    path(
        "price-lists/<int:pk>/tariffs/<int:index>/remove/<int:seen>/",
        lists.remove_tariff,
        name="remove-tariff",
    ),
    path("price-lists/<int:pk>/publish/", lists.put_in_force, name="publish"),
    path("price-lists/<int:pk>/impact/", impacts.start, name="start-impact"),
    path("price-lists/<int:pk>/forecast/", impacts.forecast, name="forecast"),
    path("price-lists/<int:pk>/solver/", impacts.solver, name="solver"),
    path("price-lists/impacts/<int:pk>/", impacts.impact, name="impact"),
    path("price-lists/<int:pk>/apply/", applications.apply, name="apply"),
    path("retail-review/new/", applications.start_review, name="start-review"),
]

from django.urls import path

from clp.metering.views import board, findings, meters, uploads

app_name = "metering"
urlpatterns = [
    path("readings/", board.board, name="board"),
    path("readings/findings/", findings.findings, name="findings"),
    path("readings/findings/clear/", findings.clear, name="clear"),
    path("readings/findings/accept/", findings.accept, name="accept"),
    path("readings/findings/hold/", findings.hold, name="hold"),
    path("readings/findings/check/", findings.check_stored, name="check-stored"),
    path("readings/report/", board.report, name="report"),
    path("readings/meters/<int:pk>/", meters.meter, name="meter"),
    path("readings/meters/<int:pk>/edit/", meters.edit, name="edit"),
    path("readings/revisions/<int:pk>/withdraw/", meters.withdraw, name="withdraw"),
    path("readings/uploads/", uploads.listing, name="uploads"),
    path("readings/uploads/new/", uploads.new_upload, name="new-upload"),
    path("readings/uploads/template/", uploads.template, name="template"),
    path("readings/uploads/<int:pk>/", uploads.upload, name="upload"),
    path("readings/uploads/<int:pk>/preview/", uploads.preview, name="preview"),
    path("readings/uploads/<int:pk>/take-rest/", uploads.take_rest, name="take-rest"),
    path("readings/uploads/<int:pk>/confirm/", uploads.confirm, name="confirm"),
    path("readings/uploads/<int:pk>/discard/", uploads.discard, name="discard"),
    path("readings/files/<int:pk>/", uploads.original, name="original"),
    path("readings/formats/<int:pk>/remove/", uploads.forget_format, name="forget-format"),
]

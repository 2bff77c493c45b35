"""Preview, import, receipt and withdrawal: the same four steps for every kind of table.

docs/uploads.md describes them for users. An app declares its `UploadKind` in its `upload_kinds.py`. Then:

    pages.upload_form_page(request, form, KIND, ...)        # a person's file waits with a preview
    operations.import_at_once(user, KIND, file, options)    # a program's file does not

Meter files have a reader and pages of their own, in `clp.metering`.
"""

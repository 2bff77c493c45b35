UPLOADERS = "dso ero kostt supplier licensee"

ACCESS = {
    "uploads:uploads": UPLOADERS,
    "uploads:upload": UPLOADERS,
    "uploads:file": UPLOADERS,
    "uploads:bad-rows": UPLOADERS,
    "uploads:columns": UPLOADERS,
    "uploads:check": UPLOADERS,
    "uploads:import": UPLOADERS,
    "uploads:withdraw": UPLOADERS,
    "uploads:delete": UPLOADERS,
    "uploads:remove-format": UPLOADERS,
    "api:tables": UPLOADERS,
    "api:table": UPLOADERS,
    "api:table-withdrawal": UPLOADERS,
}

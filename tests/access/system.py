ACCESS = {
    "system:load": "dso ero kostt",
    "system:new-upload": "dso",
    "system:template": "dso",
    "system:upload": "dso ero kostt",
    "system:file": "dso ero kostt",
    "api:system-load": "dso ero kostt",
    "api:system-load-uploads": "dso",
}

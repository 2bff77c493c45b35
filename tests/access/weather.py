ACCESS = {
    "weather:weather": "dso ero",
    "weather:new-upload": "dso",
    "weather:template": "dso",
    "weather:download": "dso",
    "weather:upload": "dso ero",
    "weather:file": "dso ero",
    "weather:new-district": "dso",
    "weather:district": "dso",
    "api:weather": "dso ero",
    "api:weather-uploads": "dso",
}

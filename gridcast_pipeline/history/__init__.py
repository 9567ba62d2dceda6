"""The past, made ready for the models: cleaned load, weather, PV, yearly energy and peaks."""

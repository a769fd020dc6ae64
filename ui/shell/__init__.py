"""The main window, the gallery and the workspace. They know a kind of model only through the registry."""

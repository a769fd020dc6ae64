"""The bundled countries, regions, ages and outlines."""

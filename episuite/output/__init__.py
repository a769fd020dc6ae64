"""What results are shown as: charts, tables and reports. Nothing here knows of a model."""

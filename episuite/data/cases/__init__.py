"""Case files: from an agency's download or a colleague's spreadsheet to a clean series by date."""

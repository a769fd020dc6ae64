"""Reading users' tables: file formats, dialects and notations."""

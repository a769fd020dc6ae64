"""Users' tables: file formats, dialects, numbers and dates, and the reader of a scenario's small tables."""

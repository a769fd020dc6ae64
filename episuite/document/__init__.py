"""An editable TOML document: its draft, fields, expressions, writing and migrations."""

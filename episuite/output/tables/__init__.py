"""Tables of results, and their files."""

"""The commands of `episuite`. Each imports what it needs when it is called, so that all start quickly."""

"""A report described once, as data, and written as a PDF or a web page."""

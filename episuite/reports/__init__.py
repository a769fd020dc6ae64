"""Reports for those who must decide, as a page and as a PDF."""

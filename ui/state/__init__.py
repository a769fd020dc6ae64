"""The open document, its results, and the jobs that compute them."""

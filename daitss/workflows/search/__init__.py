"""Keeps the search index up to date, apart from all jobs."""

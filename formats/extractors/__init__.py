"""The text of files, for the search index. Unlike a validator, each takes what it can from a damaged file."""

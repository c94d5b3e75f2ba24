"""Video formats."""

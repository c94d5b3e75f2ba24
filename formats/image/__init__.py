"""Still-image formats."""

"""Rights statements, legal holds and retention dates."""

"""Action plans applied: normalize, migrate, localize, compare."""

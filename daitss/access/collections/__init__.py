"""Each account's hierarchy of collections."""

"""One module per revision of the catalog."""

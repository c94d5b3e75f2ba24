"""One file to its record: digests, virus scan, identification, validation, ingest level."""

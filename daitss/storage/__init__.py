"""OCFL over any backend: replicate, verify, repair."""

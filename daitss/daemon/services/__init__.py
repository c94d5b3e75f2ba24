"""What the supervisor runs: the private Postgres, broker and clamd, and the archive's own programs."""

"""daitss.toml, account policies and the layout of an archive's home."""

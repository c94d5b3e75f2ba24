"""What the archive holds, what is at risk, and what to do about it."""

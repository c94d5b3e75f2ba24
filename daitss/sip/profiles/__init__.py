"""The steps that an account's profile adds to Preprocessing."""

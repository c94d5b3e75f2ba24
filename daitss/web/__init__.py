"""The web console and API."""

"""Editing descriptions."""

"""Makers of access copies: what a browser is shown in place of a deposited file."""

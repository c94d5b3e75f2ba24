"""Defaults that commands need without the cost of loading the settings."""

VALIDATION_SECONDS = 120

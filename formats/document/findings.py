"""Moved to formats/findings.py."""

from ..findings import ENCRYPTION, PASSWORD, error, fatal, unchecked, warning, without_repeats

__all__ = ["ENCRYPTION", "PASSWORD", "error", "fatal", "unchecked", "warning", "without_repeats"]

"""The binary formats of Microsoft Office, up to 2003."""

from .excel import Excel
from .powerpoint import PowerPoint
from .word import Word

__all__ = ["Excel", "PowerPoint", "Word"]

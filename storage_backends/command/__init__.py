"""A store behind the operator's own programs, such as a tape manager's or rclone."""

from .backend import CommandBackend

__all__ = ["CommandBackend"]

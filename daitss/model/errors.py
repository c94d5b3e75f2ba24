"""Errors that are shown to a person as they are, without a traceback."""


class DaitssError(Exception):
    """Its message says what happened and what to do about it."""


class UsageError(DaitssError):
    """A command, a setting or a plugin's option is wrong. Exit status 2."""


class Refused(DaitssError):
    """The request was understood and cannot be granted. Exit status 1."""


class Unavailable(DaitssError):
    """The archive's own trouble, such as a store, scanner or disk that is down: wait and try again."""

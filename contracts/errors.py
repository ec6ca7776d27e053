"""Errors whose message is written for the user."""


class StocktakeError(Exception):
    """Something that the user can mend. The message says what is wrong, where, and how."""


class Refused(StocktakeError):
    """A value that has no safe reading. It holds the rows that carry it."""

    def __init__(self, rule: str, cause: str, fix: str, nearest: tuple[str, ...] = ()) -> None:
        super().__init__(f"{cause} {fix}")
        self.rule = rule
        self.cause = cause
        self.fix = fix
        self.nearest = nearest


class Unreadable(StocktakeError):
    """A file that cannot be read as a whole. The caller puts its name before the message."""

    def __init__(self, rule: str, message: str, row: int | None = None, sheet: str = "") -> None:
        super().__init__(message)
        self.rule = rule
        self.row = row
        self.sheet = sheet


class SourceDown(StocktakeError):
    """A database or URL that did not answer. Waiting may cure it, so it is tried again."""

"""Errors whose message is written for the user."""


class StocktakeError(Exception):
    """An error that the user can fix. The message says what is wrong, where, and how to fix it."""


class Refused(StocktakeError):
    """A value that is unknown or ambiguous. The rows that have it are held."""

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


class Doubted(Unreadable):
    """A file that is held because of some of its text, which a person may say to disregard."""

    def __init__(
        self, rule: str, message: str, texts: list[str], row: int | None = None, sheet: str = ""
    ) -> None:
        super().__init__(rule, message, row, sheet)
        self.texts = texts


class SourceDown(StocktakeError):
    """A database or URL that did not answer. The outage may pass, so it is retried."""

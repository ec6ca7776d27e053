"""A flow that does nothing, on Prefect with its default settings."""

from prefect import flow


@flow
def empty() -> None:
    """Do nothing."""


if __name__ == "__main__":
    empty()

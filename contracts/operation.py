"""The settings that say when and where the refresh runs. None changes a figure."""

from stocktake.contracts.model import Settings


class Schedule(Settings):
    """When `serve` and deployments run the refresh."""

    cron: str = "0 2 * * *"
    timezone: str = "UTC"


class Operation(Settings):
    """Top-level settings of `inventory.toml`."""

    schedule: Schedule = Schedule()

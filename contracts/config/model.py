"""The base of all settings."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """A frozen table of `inventory.toml` that refuses names it doesn't know."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

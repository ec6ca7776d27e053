"""All that a plug-in's sector imports. docs/adding-a-sector.md shows how."""

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary
from stocktake.methods.engine.context import Context
from stocktake.methods.engine.declaration import Array, Earlier, Emission, Method, Parameter, step

__all__ = [
    "Array",
    "Context",
    "Earlier",
    "Emission",
    "FeedModel",
    "Kind",
    "Method",
    "Parameter",
    "feed_of",
    "step",
    "vocabulary",
]

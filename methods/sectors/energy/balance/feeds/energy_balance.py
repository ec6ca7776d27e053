"""A country's energy balance: each fuel's supply, transformation and use."""

import pandera.pandas as pa

from stocktake.contracts.feed import Kind
from stocktake.contracts.model import FeedModel, feed_of, vocabulary


class EnergyBalance(FeedModel):
    """An energy balance. Supply and uses are both positive, whatever signs the file has."""

    product: str = pa.Field(
        isin=vocabulary("energy_product"),
        description="The fuel",
        metadata={"vocabulary": "energy_product"},
    )
    flow: str = pa.Field(
        isin=vocabulary("flow"), description="Where it came from, or what it was used for"
    )
    basis: str | None = pa.Field(
        isin=vocabulary("basis", total=False),
        nullable=True,
        description="For energy: net or gross calorific value",
        metadata={"keyed": False, "rule": "An amount of energy needs a basis."},
    )
    quantity: float = pa.Field(
        nullable=True,
        description="The amount, with the balance's own sign. A blank is nil",
        metadata={
            "kind": Kind.FLOW,
            "measures": {
                "megajoules": {"unit": "MJ", "description": "Energy"},
                "kilograms": {"unit": "kg", "description": "Mass"},
                "litres": {"unit": "L", "description": "Volume"},
            },
        },
    )


FEED = feed_of(EnergyBalance, item="product", is_balance=True)

"""Keeps out of 1.A the fuel whose carbon the factors of industry already count."""

# The processes of steel whose factor includes the blast furnace. A blank has the world's mix.
WITH_BLAST_FURNACE = ("basic_oxygen", "open_hearth", "")

"""The feed of energy balances."""

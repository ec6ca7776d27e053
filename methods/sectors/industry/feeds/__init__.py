"""The feed that industry shares with fugitive emissions."""

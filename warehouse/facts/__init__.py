"""The stored figures, their series and their sums."""

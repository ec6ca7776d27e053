"""What could make a figure count twice in a file, beyond the totals within one table."""

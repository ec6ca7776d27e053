"""Files and databases to batches of cells."""

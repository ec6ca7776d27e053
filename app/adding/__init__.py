"""The work of `stocktake add`: a file's settings worked out, shown, and written down."""

"""The work of `stocktake add`: works out a file's settings, shows them and saves them."""

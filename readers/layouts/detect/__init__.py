"""Works out a resolved layout from a file's sheets and its source's settings."""

"""The editor of a source: its drafts, the marked sheet, and the controls that change a reading."""

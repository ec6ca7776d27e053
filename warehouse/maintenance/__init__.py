"""Backups, migrations, and the status of a workspace."""

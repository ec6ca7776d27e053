"""The archive, the ledger, what is in force, snapshots and publishing."""

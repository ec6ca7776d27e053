"""The store and the warehouse: from archived files to what is in force, snapshots and views."""

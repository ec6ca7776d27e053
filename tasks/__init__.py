"""Thin Prefect tasks: one per source or step, never one per file."""

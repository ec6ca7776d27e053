"""Failures, and stewards' decisions on them."""

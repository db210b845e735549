"""Studying a tyre or a vehicle without a time simulation."""

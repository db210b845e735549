"""Measured logs: from a logger's file to clean signals in SI."""

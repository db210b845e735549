"""Run a whole study of many scenarios."""

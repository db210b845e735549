"""Scenarios: their inputs, end conditions, metrics and verdicts."""

"""Analyse a vehicle's equations without running a scenario."""

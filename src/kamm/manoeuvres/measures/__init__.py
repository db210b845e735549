"""Measures that several manoeuvres take of a run."""

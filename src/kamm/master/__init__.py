"""Loading, wiring and stepping FMUs."""

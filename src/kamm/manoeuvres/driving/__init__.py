"""Paths, cone courses, and the base of the manoeuvres that follow them."""

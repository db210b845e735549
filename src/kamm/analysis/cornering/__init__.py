"""Steady cornering on the plants' own equations: equilibria, their linear systems, and what is designed from those."""

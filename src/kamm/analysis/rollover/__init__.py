"""Odenthal's design method for the rollover controller: linear loops, bounds over a domain, parameter planes and the Popov test."""

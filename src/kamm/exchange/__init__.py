"""Whole scenarios for other tools: as one closed-loop FMU, and as an SSP package."""

"""Builds the manual as a site: `python -m docs.builder [FOLDER]`."""

"""Offline HTML reports, and the files of a result."""

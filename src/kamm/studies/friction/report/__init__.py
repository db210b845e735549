"""The report of the friction study."""

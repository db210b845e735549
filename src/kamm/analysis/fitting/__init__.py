"""From a measured log to a vehicle."""

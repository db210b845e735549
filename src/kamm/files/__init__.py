"""Reading what users bring: tyre, vehicle and scenario files, and quantities with units."""

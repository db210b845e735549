"""A measured log against a vehicle: checking its channels, and driving with it."""

"""Many runs at once: sweeps, and the studies that are built on them."""

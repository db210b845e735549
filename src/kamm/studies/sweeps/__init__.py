"""Parameter sweeps: which runs there are, where they run, and the journal that lets them resume."""

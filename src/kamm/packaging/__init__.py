"""From interface files and kernels to FMUs."""

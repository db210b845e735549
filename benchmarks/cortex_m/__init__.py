"""Source FMUs on a Cortex-M without an operating system."""

"""The `kamm` command."""

"""The `fadetree` command."""

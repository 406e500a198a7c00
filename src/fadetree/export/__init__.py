"""Controllers and link models, for use outside Python."""

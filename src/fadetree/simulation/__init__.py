"""A plant, a link and a controller, run together or replayed exactly."""

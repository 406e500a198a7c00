"""Plants: linear ones, switching ARX models and their identification, and the pendulum."""

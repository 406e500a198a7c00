"""The paper's pendulum as a scenario's plant, from the config's keys `plant` and `task`."""

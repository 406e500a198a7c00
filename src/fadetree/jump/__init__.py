"""A linear loop over a lossy link, as a Markov jump system. It sees only matrices."""

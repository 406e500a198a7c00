"""The pendulum, and the switching ARX model identified from its runs."""

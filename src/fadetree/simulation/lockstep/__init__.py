"""The study's runs, in which a packet arrives at once or never, so each period is one step.

They share the true plant with `missions`, which also follows late packets, but takes longer to.
"""

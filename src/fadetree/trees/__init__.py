"""Regression trees: their partitions, and two ways to grow them."""

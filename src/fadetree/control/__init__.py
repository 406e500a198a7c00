"""Stochastic MPC over a lossy link: the problem, its solvers and the closed loop."""

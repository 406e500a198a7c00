"""The paper's stochastic MPC and its two solvers, for any plant."""

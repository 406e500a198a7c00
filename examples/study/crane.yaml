# The crane is to carry its load 4 m in a gusty wind, and must not swing it too far or overshoot.
time: continuous
period_s: 0.05
plant: {python: crane.py:motion}
params: {rope_m: 2}
states: [trolley (m), speed (m/s), swing (rad), swing rate (rad/s)]
inputs: [acceleration]
position: trolley (m)
Q: [1, 0.2, 30, 1]
R: 0.5
W: [0, 0, 0, 1.0e-4]  # the wind
input_limits: [[-1.5, 1.5]]
limits: [[null, 4.4], null, [-0.3, 0.3], null]
task: {duration_s: 10, reference: [[0, 4, 0, 0, 0]]}

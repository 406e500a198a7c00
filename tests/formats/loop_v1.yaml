format_version: 1
time: continuous
period_s: 0.1
delay_s: 0.02
A: [[0, 1], [0, 0]]
B: [[0], [1]]
Q: [1, 0.5]
R: [[0.1]]
W: [0.01, 0.02]
K: [[3, 2]]
input_cost: sent
states: [position, speed]
inputs: [force]
limits: [[-1, 1], null]
input_limits: [[-5, null]]

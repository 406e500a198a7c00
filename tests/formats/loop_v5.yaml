format_version: 5
time: continuous
period_s: 0.1
A: [[0, 1], [0, -0.2]]
B: [[0], [1]]
states: [along, speed]
position: along
task: {duration_s: 10, reference: [[0, 8, 0]]}

# The pendulum of the scenario `paper` with its task, as a loop file.
time: discrete
period_s: 0.001
plant: {python: pendulum.py:motion}
params: {cart: 0.5, bob: 0.2, length: 0.3, friction: 0.1, g: 9.81}
states: [position, velocity, angle, rate]
inputs: [force]
position: position
operating_point: {states: [5, 0, 3.141592653589793, 0]}
Q: [5, 0.5, 50, 0.5]
R: 0.1
input_cost: sent
input_limits: [[-100, 100]]
limits: [[-3, 10], null, [1.9415926535897932, 4.341592653589793], null]
task: {duration_s: 6, start: [2, 0, 3.141592653589793, 0]}

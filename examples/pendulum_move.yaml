# The paper's pendulum on a cart, which is to move from 2 m to 5 m. The paper samples every 1 ms.
# Here it is 10 ms, which is the period of link.csv.
time: continuous
period_s: 0.01
plant: {python: pendulum_move.py:motion}
params: {cart_kg: 0.5, bob_kg: 0.2, length_m: 0.3, friction: 0.1}
states: [position, velocity, tilt, rate]
inputs: [force]
K: [[-6.16, -6.85, 39.78, 6.02]]  # an LQR for these weights
Q: [5, 0.5, 50, 0.5]
R: 0.1
input_limits: [[-100, 100]]
limits: [[-3, 10], null, [-1.2, 1.2], null]
task:
  duration_s: 6
  start: [2, 0, 0, 0]
  reference: [[0, 5, 0, 0, 0]]

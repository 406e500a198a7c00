# The cart-pole of the University of Stuttgart's testbed, with its firmware and its route. The numbers
# are from ustutt-ipvs-vs/physical_testbed_MKFirm at d399254. make_faults.py prints its logs.
time: continuous
period_s: 0.075
delay_s: 0.006
link: sensor
plant: {python: cartpole.py:motion, measure: cartpole.py:measure}
controller: {python: cartpole.py:balance, memory: 7}
params:
  pole: 23.52  # in 1/s², from the rig's logged free swings. Its published model has 14.0
  top_speed: 1.2
states: [cart, speed, angle, rate]
outputs: [cart, speed, angle]
inputs: [acceleration]
input_limits: [[-18, 18]]
limits: [[-0.5, 0.5], null, [-1.57, 1.57], null]  # the firmware gives up at 0.5 m
task:
  duration_s: 840
  repeat_s: 28
  reference:  # to 0.25 m and to -0.25 m, in steps of 0.125 m
    - [0, 0, 0, 0]
    - [1, 0.125, 0, 0]
    - [2, 0.25, 0, 0]
    - [13, 0.125, 0, 0]
    - [14, 0, 0, 0]
    - [15, -0.125, 0, 0]
    - [16, -0.25, 0, 0]
    - [27, -0.125, 0, 0]

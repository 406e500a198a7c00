# A made-up car, which a computer beside the road steers through a left bend at 54 km/h.
time: continuous
period_s: 0.05
plant: {python: car.py:motion}
states: [offset, heading, wheels]  # from the lane's centre in m, and two angles in rad
inputs: [steering]
controller: {python: car.py:steer}
params: {speed: 15, radius: 70, lag_s: 0.15, on_offset: 0.01, on_heading: 0.2, preview_s: 0.2}
tune: [on_offset, on_heading, preview_s]
uncertain: {lag_s: [0.1, 0.2]}
input_limits: [[-0.1, 0.1]]
limits: [[-0.85, 0.85], null, null]  # a car of 1.8 m in a lane of 3.5 m
Q: [1, 0, 0]
task: {duration_s: 16}

# The servo of servo.yaml, with the new gains that `check` finds for ping.txt, and a fail-safe.
time: continuous
period_s: 0.01
plant: {num: [1000], den: [1, 1, 0]}
controller:
  pid: {kp: 0.2441, kd: 0.02908}
failsafe: {after_s: 0.2, input: [0]}

outputs: [angle]
cost: continuous
Q: 1
R: 1
W: 1
V: 0.01

# The servo of ../servo.yaml, for the two sketches. In this folder:
#
#     fadetree design servo.yaml ../ping.txt --controller retuned --on-loss hold -o servo.json
#     fadetree export servo.json --to c --prefix servo -o c
#     cp c/servo_* plant && cp c/servo_* controller
time: continuous
period_s: 0.01
plant: {num: [1000], den: [1, 1, 0]}
controller:
  pid: {kp: 1.5, kd: 0.0525}
link: round_trip
input_limits: [[-12, 12]]  # volts
failsafe: {after_s: 0.25, input: [0]}

outputs: [angle]
cost: continuous
Q: 1
R: 1
W: 0.001
V: 0.00001

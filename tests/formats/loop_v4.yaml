format_version: 4
period_s: 1
plant: {num: [0.9], den: [175, 1]}
delay_s: 15
operating_point: {inputs: [0], outputs: [23]}
controller:
  pid: {kp: 5.983, ki: 0.03419, anti_windup: true}
input_limits: [[0, 100]]
output_limits: [[null, 70]]
uncertain: {gain: [0.8, 1.2]}
task:
  duration_s: 300
  start: [25]
  reference: [[0, 60], [100, 40]]
  disturbance: [[50, -5]]
  between: linear
  repeat_s: 200

# Every key of format version 1. Never edit this file.
format_version: 1
results: results
scenarios: [paper, literal, slow_fading]
controllers: [deterministic, bernoulli, physics, tree, memory]
scenario_settings:
  paper: {}
  literal:
    link: {shadowing_std_db: 2.0, shadowing_time_s: 1.676, power_error_std_db: 1.5, power_error_time_s: 0.00152,
      frame_bits: 1}
  slow_fading:
    link: {offset_m: 4.0, shadowing_time_s: 1.676, power_error_time_s: 0.00152}
sweeps:
  distance:
    scenario: slow_fading
    setting: link.offset_m
    values: [2, 4, 6]
  states:
    scenario: paper
    setting: [models.physics.states, models.tree.leaves]
    values: [2, 9, 32]
logs:
  example:
    files: [examples/link.csv]
    signal: sinr_db
    context: [position_m]
    frame_bits: 208
    model: memory
    horizons: [1, 5, 20]
seed: 2021
confidence: 0.95
plant: {cart_mass_kg: 0.5, pendulum_mass_kg: 0.2, length_m: 0.3, friction_n_s_m: 0.1, gravity_m_s2: -9.81,
  period_s: 0.001}
task: {steps: 6000, start_position_m: 2.0, start_tilt_rad: 0.0, target_position_m: 5.0}
link: {offset_m: 14.0, min_distance_m: 0.5, interferer_distance_m: 10.0, power_dbm: 0.0, interferer_power_dbm: 10.0,
  noise_figure_db: 23.8, temperature_k: 290.0, processing_gain: 32.0, shadowing_std_db: 6.8831, shadowing_time_s: 0.001676,
  power_error_std_db: 6.1346, power_error_time_s: 1.52e-06, kernel: gaussian, ar_order: 48, frame_bits: 208}
commissioning:
  state_weights: [5.0, 0.5, 50.0, 0.5]
  input_weight: 0.1
training: {runs: 500}
identification:
  runs: 100
  held_out_runs: 20
  steps: 6000
  excitation:
    position_range_m: [0.0, 7.0]
    max_move_m: 3.0
    hold_steps: 2000
    max_start_tilt_rad: 0.5
    dither_n: 5.0
sarx: {output_lags: 0, input_lags: 0, leaves: 16, stride: 10, split_on: residual}
models:
  deterministic: {method: lossless}
  bernoulli: {method: bernoulli, delivery_from: curve}
  gilbert: {method: gilbert, delivery_from: outcomes}
  physics: {method: physics, states: 9, position_m: null}
  tree: {method: tree, delivery_from: curve, leaves: 9, transitions: two_stage}
  tree_counted: {method: tree, delivery_from: curve, leaves: 9, transitions: counted}
  memory: {method: memory, delivery_from: curve, leaves: null}
control:
  horizon: 10
  state_weights: [5.0, 0.5, 50.0, 0.5]
  input_weight: 0.1
  terminal: cost_to_go
  input_limit_n: 100.0
  limits:
    position_m: [-3.0, 10.0]
    velocity_m_s: null
    tilt_rad: [-1.2, 1.2]
    tilt_rate_rad_s: null
  terminal_limits: {position_m: null, velocity_m_s: null, tilt_rad: null, tilt_rate_rad_s: null}
  softening: 1000000.0
  backend: compiled
evaluation: {runs: 500, batch_size: 250, record_every: 10, fall_angle_rad: 1.5707963267948966, tolerance_m: 0.25}
forecast:
  runs: 200
  models: [bernoulli, gilbert, physics, tree, tree_counted, memory, oracle]
  horizons: [1, 2, 5, 10, 20, 50, 100, 200]
  oracle_window: 1000
plots:
  width_in: 7.16
  font_size_pt: 9.0
  dpi: 200
  band_sigmas: 2.0
  leave_out: [memory]
claims: {close_cost: 0.05, close_skill: 0.02, acceptable_failures: 0.02, significant_loss: 0.1}
benchmark: {scenario: paper, controller: tree, problems: 500, repeats: 5, tight_input_limit_n: 2.0}

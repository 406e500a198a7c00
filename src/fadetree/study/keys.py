"""The config keys that each rule is given, and so is rerun for. `-key` leaves one out."""

_LINK_RUNS = ["seed", "plant", "task", "link", "commissioning"]
_DESIGN = [
    "task.target_position_m",
    "control.state_weights",
    "control.input_weight",
    "control.terminal",
    "control.on_loss",
]
_LOOP = [
    "seed",
    "plant",
    "task",
    "link",
    "control",
    "evaluation.fall_angle_rad",
    "evaluation.disturbance_n",
]
_FAILURES = ["confidence", "task.target_position_m", "evaluation.runs", "evaluation.tolerance_m"]
_CHOICE = [*_LOOP, "confidence", "choices.runs"]
_STYLE = ["plots.width_in", "plots.font_size_pt", "plots.dpi"]
_OF_A_DESIGN = [
    f"loops.{{name}}.{key}" for key in ("design", "controller", "discount", "max_outage")
]

KEYS = {
    "generate_training": [*_LINK_RUNS, "training.runs"],
    "generate_held_out": [*_LINK_RUNS, "forecast.runs"],
    "generate_identification": ["seed", "plant", "commissioning", "identification"],
    "draw_fading": [
        "seed",
        "plant.period_s",
        "task.steps",
        "link",
        *(f"-link.{key}" for key in ("offset_m", "min_distance_m", "frame_bits")),
    ],
    "identify_plant": ["sarx", "trees", "control.horizon"],
    "design_controller": _DESIGN,
    "simulate_batch": [*_LOOP, "evaluation.record_every"],
    "summarise_runs": ["controllers", *_FAILURES],
    "simulate_on_loss": [*_LOOP, "evaluation.runs", "on_loss.policies", "on_loss.disturbance_n"],
    "tabulate_on_loss": [*_FAILURES, "control.on_loss", "on_loss"],
    "plot_on_loss": [*_STYLE, "evaluation.disturbance_n", "on_loss.disturbance_n"],
    "move_physics": [*_CHOICE, "choices.physics_positions_m", "models.physics.states"],
    "retrain_tree": [
        *_CHOICE,
        "choices.training_sets",
        "commissioning",
        "training.runs",
        "models.tree",
        "trees",
    ],
    "count_splits": [
        *_LINK_RUNS,
        "identification.excitation",
        "choices.most_leaves",
        "choices.varied_runs",
        "trees",
    ],
    "score_forecasts": ["seed", "confidence", "plant.period_s", "link", "forecast"],
    "plot_control": [*_STYLE, "plots.band_sigmas", "plots.leave_out", "task.target_position_m"],
    "plot_failures": [*_STYLE, "confidence"],
    "plot_models": _STYLE,
    "plot_forecasts": _STYLE,
    "plot_sweep": _STYLE,
    "tabulate_sweep": ["sweeps.{name}"],
    "check_claims": ["claims", "scenarios"],
    "reference": ["results"],
    "benchmark": [*_LOOP, "benchmark"],
    "fit_log": ["logs.{name}", "-logs.{name}.horizons"],
    "evaluate_log": ["logs.{name}", "-logs.{name}.model", "-logs.{name}.states"],
    "fit_plant": [*_STYLE, "plants.{name}"],
    "check_loop": [
        *_STYLE,
        "loops.{name}",
        *(f"-{key}" for key in _OF_A_DESIGN),
        "logs.{log}",
        *(f"-logs.{{log}}.{key}" for key in ("model", "states", "horizons")),
    ],
    "design_loop": [*_OF_A_DESIGN, "loops.{name}.plant"],
    "plot_log": [*_STYLE, "logs.{name}"],
}


def channel_keys(model: str, method: str) -> list[str]:
    """The keys of `fit_channel`, which depend on the model's method."""
    further = {
        "lossless": [],
        "cautious": [],
        "physics": ["link", "-link.ar_order", "plant.period_s", "task.target_position_m"],
        "tree": ["link.frame_bits", "trees"],
    }
    return [f"models.{model}", *further.get(method, ["link.frame_bits"])]

"""The SARX model of a user's loop, whose size nobody has tuned."""

import logging
from typing import Any

import numpy as np

from fadetree.plants.sarx import Sarx
from fadetree.plants.sarx_fitting import fit_sarx, prediction_errors
from fadetree.study.nested import Tree
from fadetree.support.errors import InputError

_HORIZON, _MOST_HORIZON = 10, 100
_FURTHER_LAGS = (0, 1, 2, 4, 8, 12, 16, 24)  # to filter the noise with
_MOST_STATES = 100  # to which those may bring the model
_AS_GOOD = 1.002  # times the least error, most of which may be noise that no filter removes
_CLEARLY_BETTER = 0.5  # the error of trees, over that of one linear model
_TREE_SAMPLES = 20_000

log = logging.getLogger(__name__)


def choose_sarx(runs: dict[str, Any], options: Tree) -> tuple[Sarx, Sarx]:
    """The model that the controllers get, and the linear one, which may be the same.

    The linear one is fitted for one step and then iterated. The paper fits each step of the
    horizon apart, which is biased where a controller has fed the noise back into the inputs.
    """
    one_step = _with_enough_lags(runs, options)
    least = max(one_step.output_lags + 1, one_step.input_lags)
    horizon = options["horizon"] or max(least, _HORIZON + int(runs["dead_steps"]))
    if not least <= horizon <= _MOST_HORIZON:
        remedy = "Raise control.horizon." if least > horizon else "Give the loop a longer period."
        raise InputError(
            f"This plant's order and dead time need a horizon of {max(least, horizon)} steps, and "
            f"the MPC has {min(horizon, _MOST_HORIZON)}. {remedy}"
        )
    model = linear = one_step.iterated(horizon)
    if not runs["is_linear"] and options["leaves"] > 1:
        trees = _trees(runs, options, linear)
        ratios = _errors(runs, trees) / _errors(runs, linear)
        model = trees if _typical(ratios) < _CLEARLY_BETTER else linear
    log.debug(
        "The model is %s, with a horizon of %d, %d past outputs and %d past inputs.",
        *("linear" if model is linear else "of trees", horizon),
        *(model.output_lags, model.input_lags),
    )
    return model, linear


def _with_enough_lags(runs: dict[str, Any], options: Tree) -> Sarx:
    """The linear model of one step, with the fewest lags that predict about as well as any."""
    models: list[Sarx] = []
    for further in _FURTHER_LAGS[: 1 if runs["is_state_known"] else None]:
        lags = int(runs["least_lags"]) + further
        sizes: Tree = {"output_lags": lags, "input_lags": lags + int(runs["dead_steps"])}
        is_too_long = sizes["input_lags"] >= (options["horizon"] or _MOST_HORIZON)
        if models and (is_too_long or lags * (models[0].outputs + models[0].inputs) > _MOST_STATES):
            break
        sizes |= {key: options[key] for key in sizes if options[key] is not None}
        fitted = runs["fit_outputs"], runs["fit_inputs"]
        models.append(fit_sarx(*fitted, horizon=1, leaves=1, stride=1, lag_ridge=0, **sizes))
    errors = [_typical(_errors(runs, model)) for model in models]
    return next(
        m for m, error in zip(models, errors, strict=True) if error <= _AS_GOOD * min(errors)
    )


def _trees(runs: dict[str, Any], options: Tree, linear: Sarx) -> Sarx:
    count, steps = runs["fit_outputs"].shape[:2]
    return fit_sarx(
        runs["fit_outputs"],
        runs["fit_inputs"],
        horizon=linear.horizon,
        output_lags=linear.output_lags,
        input_lags=linear.input_lags,
        stride=options["stride"] or max(count * steps // _TREE_SAMPLES, 1),
        lag_ridge=0,
        **{key: options[key] for key in ("leaves", "split_on", "backend")},
    )


def _errors(runs: dict[str, Any], model: Sarx) -> Any:
    """On the held-out runs, at the horizon's first step, and no less than rounding leaves."""
    outputs = runs["held_out_outputs"]
    errors = prediction_errors(model, outputs, runs["held_out_inputs"], stride=1)[0]
    return errors + 1e-9 * outputs.std(axis=(0, 1)) + 1e-300


def _typical(values: Any) -> float:
    """The geometric mean, which no output's unit can sway."""
    return float(np.exp(np.log(values).mean()))

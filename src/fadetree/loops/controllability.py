"""Whether a plant can be controlled under its weights and, if not, the mode to blame."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import matrix_balance

from fadetree.jump.solve.reach import unreached_modes
from fadetree.plants.linear import LinearPlant
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

_LASTING = 1e-11  # a mode this near the unit circle does not decay
_SETTLING = 3
_UNSEEN = 1e-10  # a new direction this weak is rounding


def moderate_weight(plant: LinearPlant, q: Floats) -> Floats:
    """An R for a user who gave none: what each input, held for three periods, then costs by Q."""
    response, costs = np.zeros_like(plant.B), np.zeros(plant.inputs)
    for step in range(plant.states + _SETTLING):
        response = plant.a @ response + plant.held_b
        if step >= _SETTLING - 1:
            costs = np.where(costs > 0, costs, np.sum(response * (q @ response), axis=0))
    return np.diag(np.where(costs > 0, costs, 1.0))


def check_steerable(plant: LinearPlant, names: Sequence[str], is_linearised: bool = False) -> None:
    """Refuse a plant with a mode that no input reaches, and that does not decay."""
    for value, state in unreached_modes(*_own_dynamics(plant), plant.B):
        if abs(_sampled(plant, value)) > 1 - _LASTING:
            if is_linearised:
                raise InputError(
                    "Linearised at its `operating_point`, the plant's inputs cannot steer "
                    f"{_in_words(value, names[state])}. Choose another point, or leave that out."
                )
            remedy = "Check A, B and `time`."
            if abs(_sampled(plant, value) - 1) < 1e-6:
                decay = "−0.001" if plant.time == "continuous" else "0.99999"
                remedy = (
                    "If that is a constant load, let it fade slowly: put a number such as "
                    f"{decay} in its place on A's diagonal. Or leave it out, and add noise to W."
                )
            raise InputError(
                "Not even a perfect link could stabilise this plant: B cannot steer "
                f"{_in_words(value, names[state])}. {remedy}"
            )


def check_weighted(plant: LinearPlant, q: Floats, names: Sequence[str]) -> None:
    """Refuse weights that do not see a mode which neither grows nor decays."""
    a, rest = _own_dynamics(plant)
    for value, state in unreached_modes(a.T, rest, q):
        if -_LASTING < abs(_sampled(plant, value)) - 1 < 1e-7:
            raise InputError(
                f"Q gives no weight to {_in_words(value, names[state])}, which never decays. So "
                "the best controller would let it drift. Give that state a small weight."
            )


def observability_index(plant: LinearPlant, c: Floats) -> int:
    """The least ν for which y(k), …, y(k − ν + 1) tell as much of x as any outputs can.

    It counts the blocks of [C; CA; CA²; …] that add to its rank, with each made orthogonal to
    those before it.
    """
    a, (scales, _) = matrix_balance(_own_dynamics(plant)[0], permute=False, separate=True)
    basis, rows, index = np.zeros((0, plant.states)), c * scales, 0
    while True:
        rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
        for _ in range(2):
            rows = rows - rows @ basis.T @ basis
        _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
        if not len(new := directions[sizes > _UNSEEN]):
            return max(index, 1)
        basis, rows, index = np.vstack([basis, new]), new @ a, index + 1


def _own_dynamics(plant: LinearPlant) -> tuple[Floats, float]:
    """A less its value at rest (0 or I), which at fast sampling would hide the rest. And that."""
    rest = float(plant.time == "discrete")
    return plant.A - rest * np.eye(plant.states), rest


def _sampled(plant: LinearPlant, value: complex) -> complex:
    return value if plant.time == "discrete" else np.exp(value * plant.period_s)


def _in_words(value: complex, name: str) -> str:
    return f"the mode at {np.real_if_close(np.round(value, 9) + 0.0).item():.4g} (mostly {name})"

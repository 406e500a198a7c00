import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fadetree import (
    FrameCurve,
    InputError,
    Trace,
    fit_gilbert,
    fit_memory,
    fit_tree,
    load_model,
    save_model,
)

FORMATS = Path(__file__).parents[2] / "formats"


@pytest.mark.parametrize("fit", [fit_memory, fit_tree, fit_gilbert])
@pytest.mark.parametrize("curve", [FrameCurve(100), None])
def test_a_loaded_model_is_the_saved_one(fit, curve, link_traces, slow_link, tmp_path):
    *training, trace = link_traces(slow_link, 4, 2000)
    model = fit(training, curve)
    save_model(model, tmp_path / "link.json")
    loaded = load_model(tmp_path / "link.json")
    for horizon in (1, 7, 500):
        assert np.array_equal(loaded.predict(trace, horizon), model.predict(trace, horizon))
    signals = (each.simulate(100, 1).signal for each in (loaded, model))
    assert np.array_equal(*signals, equal_nan=True)
    assert loaded.rules() == model.rules()


@pytest.mark.parametrize("method", ["memory", "tree", "gilbert"])
def test_a_version_1_file_gives_the_forecasts_that_it_always_gave(method):
    log = pd.read_csv(FORMATS / "model_v1" / "forecasts.csv")
    model = load_model(FORMATS / "model_v1" / f"{method}.json")
    trace = Trace(log["sinr_db"], log[list(model.context_names)], log["delivered"])
    assert model.predict(trace, 5) == pytest.approx(log[method].to_numpy(), abs=1e-9)


DAMAGE = {
    "newer": ({"format_version": 4}, "newer than this fadetree reads.*Upgrade"),
    "another format": ({"format": "geojson"}, "not a fadetree model"),
    "NaN": ({"delivery": [float("nan")] * 4}, "damaged: delivery"),
    "a state short": ({"delivery": [0.5] * 3}, "number of states"),
    "no chain": ({"transition": [[0.5] * 4] * 4}, "do not sum to 1"),
    "a loop": ({"splits": [[0, 0.0, -1, -2], [0, 0.0, 2, -3], [0, 0.0, 1, -4]]}, "form a tree"),
    "far summary": ({"splits": [[999, 0.0, 1, 2], [0, 0.0, -1, -2], [0, 0.0, -3, -4]]}, "summary"),
    "unknown key": ({"colour": 1}, "colour"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_file_is_refused(name, tmp_path):
    change, cause = DAMAGE[name]
    content = json.loads((FORMATS / "model_v1" / "memory.json").read_text())
    (tmp_path / "link.json").write_text(json.dumps(content | change))
    with pytest.raises(InputError, match=rf"link\.json.*{cause}"):
        load_model(tmp_path / "link.json")


def test_a_file_cut_off_anywhere_is_refused(tmp_path):
    whole = (FORMATS / "model_v1" / "memory.json").read_bytes()
    for end in range(0, len(whole) - 2, 97):
        (tmp_path / "link.json").write_bytes(whole[:end])
        with pytest.raises(InputError, match="damaged"):
            load_model(tmp_path / "link.json")

import numpy as np
import pytest

import fadetree as ft
from fadetree.channels.markov.scoring import loss_bursts
from fadetree.export.netem import Gemodel


def netem(arguments, packets=300_000):
    """Losses as sch_netem draws them: by the present state, which then may change."""
    words = arguments.split()
    assert (
        words[:2] == ["loss", "gemodel"]
        and len(words) == 6
        and all(w[-1] == "%" for w in words[2:])
    )
    to_bad, to_good, loss_in_bad, loss_in_good = (float(word[:-1]) / 100 for word in words[2:])
    bad, lost = False, []
    for move, loss in np.random.default_rng(0).random((packets, 2)).tolist():
        lost.append(loss < (loss_in_bad if bad else loss_in_good))
        bad = move >= to_good if bad else move < to_bad
    return ~np.array(lost)


def rates(delivered, lengths):
    return np.array([np.sum(loss_bursts(delivered) >= length) for length in lengths]) / len(
        delivered
    )


def exported(cli, model):
    ft.save_model(model, "link.json")
    status, arguments, comparison = cli("export link.json --to netem")
    assert status == 0 and "Bursts in a million" in comparison
    return arguments.strip()


def test_a_chain_of_two_states_is_written_as_it_is(cli):
    chain = ft.markov_chain([[0.75, 0.25], [0.02, 0.98]], [0.1, 0.995])
    assert exported(cli, chain) == "loss gemodel 2% 25% 90% 0.5%"
    assert exported(cli, ft.markov_chain([[1]], [0.9])) == "loss gemodel 10% 90% 100% 0%"
    assert exported(cli, ft.lossless_chain()) == "loss gemodel 0% 100% 100% 0%"


def test_the_formula_for_bursts_is_netem_s_behaviour():
    gemodel = Gemodel(0.02, 0.1, 0.9, 0.05)
    wanted = rates(netem(gemodel.arguments()), [1, 3, 10])
    assert gemodel.burst_rates(np.array([1, 3, 10])) == pytest.approx(wanted, rel=0.06)


def test_a_link_that_is_a_gemodel_is_found_again_from_its_log(cli):
    log = netem("loss gemodel 1% 5% 95% 3%")
    arguments = exported(cli, ft.fit_memory(ft.Trace(np.zeros(len(log)), delivered=log)))
    assert [float(word[:-1]) for word in arguments.split()[2:]] == pytest.approx(
        [1, 5, 95, 3], rel=0.15
    )
    assert netem(arguments).mean() == pytest.approx(log.mean(), abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_independent_losses_get_no_outages_of_netem_s_own(cli, seed):
    log = np.random.default_rng(seed).random(5000) > 0.1
    arguments = exported(cli, ft.fit_memory(ft.Trace(np.zeros(5000), delivered=log)))
    gemodel = Gemodel(*(float(word[:-1]) / 100 for word in arguments.split()[2:]))
    assert gemodel.burst_rates(np.array([10])).item() < 1e-8

import numpy as np
import pytest
from scipy import stats

from fadetree import InputError, Link, physics_chain
from fadetree.channels.markov.physics import bivariate_normal_cdf


def test_the_chain_matches_infocom(slow_link):
    chain = physics_chain(slow_link, position_m=2, period_s=1, states=3)
    rows = [[0.532, 0.315, 0.153], [0.315, 0.371, 0.315], [0.153, 0.315, 0.532]]
    assert chain.partition.threshold == pytest.approx([3.522, 9.139], abs=1e-3)
    assert 1 - chain.delivery[0] == pytest.approx(0.339, abs=1e-3)
    assert chain.transition == pytest.approx(np.array(rows), abs=1e-3)


@pytest.mark.parametrize("link", [Link(), Link(offset_m=4, shadowing_time_s=0.004)])
def test_the_chain_matches_simulated_counts(link, link_traces):
    chain, (trace,) = physics_chain(link, 5, 0.001), link_traces(link, 1, 400_000)
    states, counts = chain.states(trace), np.zeros((9, 9))
    np.add.at(counts, (states[:-1], states[1:]), 1)
    visits = np.bincount(states)
    assert visits / len(trace) == pytest.approx(chain.occupancy, abs=0.005)
    assert counts / visits[:, None] == pytest.approx(chain.transition, abs=0.01)
    assert np.bincount(states, trace.delivered) / visits == pytest.approx(chain.delivery, abs=0.01)


@pytest.mark.parametrize("states", [1, 2, 40])
def test_the_chain_is_doubly_stochastic(slow_link, states):
    transition = physics_chain(slow_link, 5, 0.001, states).transition
    assert transition.sum(axis=0) == pytest.approx(np.ones(states), abs=1e-6)


def test_a_link_that_does_not_fade_is_refused():
    with pytest.raises(InputError, match="shadowing_std_db"):
        physics_chain(Link(shadowing_std_db=0, power_error_std_db=0), 5, 0.001)


@pytest.mark.parametrize("rho", [-0.3, 0, 1e-9, 0.5, 0.999, 1 - 1e-7])
def test_the_bivariate_normal_is_scipy_s(rho):
    edges = np.array([-9, -1.2, -1e-16, 0, 0.14, 1.2, 9])
    corners = np.stack(np.meshgrid(edges, edges), axis=-1)
    expected = stats.multivariate_normal.cdf(corners, cov=[[1, rho], [rho, 1]])
    assert bivariate_normal_cdf(edges, rho) == pytest.approx(expected, abs=1e-12)

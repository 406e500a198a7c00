import numpy as np
import pytest

from fadetree.channels.radio.fading import GaussianProcess


class Impulse:
    """Stands in for a generator, and "draws" one unit vector."""

    def __init__(self, place):
        self.place = place

    def standard_normal(self, size):
        self.size = size
        return (np.arange(size) == self.place).astype(float)


def exact_covariance(process, origin):
    """A path is linear in its noise, so the responses to impulses give its covariance."""
    process.draw(probe := Impulse(0))
    responses = (process.draw(Impulse(place)) for place in range(probe.size))
    return sum(response[origin] * response[origin:] for response in responses)


@pytest.mark.parametrize("origin", [0, 419, 1500])
def test_shadowing_has_its_autocorrelation_out_to_6_seconds(origin):
    process = GaussianProcess("gaussian", 1676, 48, origin + 6001)
    wanted = np.exp(-0.5 * (np.arange(6001) / 1676) ** 2)
    assert exact_covariance(process, origin) == pytest.approx(wanted, abs=0.003)


@pytest.mark.parametrize("origin", [0, 50])
@pytest.mark.parametrize("width", [0.00152, 1.52, 1.676, 7.3])
@pytest.mark.parametrize("kernel", ["gaussian", "exponential"])
def test_fast_processes_are_stationary_from_the_start(kernel, width, origin):
    lag = np.arange(40) / width
    wanted = np.exp(-0.5 * lag**2 if kernel == "gaussian" else -lag)
    process = GaussianProcess(kernel, width, 48, origin + 40)
    assert exact_covariance(process, origin) == pytest.approx(wanted, abs=0.003)


def test_drawn_exponential_paths_have_their_autocorrelation_out_to_6_seconds():
    process, rng = GaussianProcess("exponential", 1676, 48, 6001), np.random.default_rng(0)
    paths = np.array([process.draw(rng)[::500] for _ in range(4000)])
    wanted = np.exp(-np.arange(0, 6001, 500) / 1676)
    assert paths[:, 0] @ paths / len(paths) == pytest.approx(wanted, abs=0.06)

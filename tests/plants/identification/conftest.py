import pytest

from fadetree import fit_plant
from tests.plants.identification.plants import lag_run, tank_run


@pytest.fixture(scope="session")
def linear():
    return fit_plant(*lag_run(), period_s=1)


@pytest.fixture(scope="session")
def tree():
    return fit_plant(*tank_run(), period_s=1)

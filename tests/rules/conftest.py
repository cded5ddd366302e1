import pytest

from owlrx.training import train
from tests.small_trial import request, small_table


@pytest.fixture(scope="session")
def model():
    return train(small_table(), request(id_column="id", holdout=0)).model


@pytest.fixture(scope="session")
def three_arm_model():
    return train(small_table(arms=("a", "b", "c")), request(holdout=0)).model

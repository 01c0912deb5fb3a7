"""Set-up for every Python test."""

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def seeded_global_generator():
    """scikit-learn and MNE draw from it wherever they are given no seed."""
    np.random.seed(0)

import numpy as np
import pytest

from ra_gym.training.devices import open_device
from ra_gym.training.optimizers import OPTIMIZERS


@pytest.mark.parametrize("device", ["cpu", "cpu:0"])
def test_soap_is_not_slowed_by_inputs_that_vary_together_as_adam_is(device):
    random, device = np.random.default_rng(0), open_device(device)
    axes = np.linalg.qr(random.normal(size=(12, 12)))[0]
    inputs = random.normal(size=(200, 12)) * np.geomspace(1, 0.01, 12) @ axes
    wanted, errors = random.normal(size=(5, 12)), {}
    for name, optimizer in OPTIMIZERS.items():
        parameters = optimizer({"weight": np.zeros((5, 12))}, device)
        for remaining in np.linspace(1, 0, 300):
            error = device.get(parameters.values["weight"]) - wanted
            parameters.gradients["weight"] = device.put(error @ inputs.T @ inputs / 200)
            parameters.step(0.1 * remaining)
        errors[name] = np.linalg.norm(error) / np.linalg.norm(wanted)
    assert errors["soap"] < 0.05 < 0.2 < errors["adam"]

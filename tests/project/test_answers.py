"""The stored answers, by which a GPU is judged, are those of the oracles."""

import numpy as np
import pytest

from tests.support.answers import answered, stored
from tests.support.kinds import KINDS


def numbers_in(data):
    return [x for part in data for x in numbers_in(part)] if isinstance(data, list) else [data]


@pytest.mark.parametrize("kind", KINDS)
def test_the_stored_answers(kind):
    entry = stored()[kind]
    for name, answer in answered(kind, entry["problems"], entry["dtype"]).items():
        np.testing.assert_allclose(numbers_in(entry[name]), numbers_in(answer), rtol=1e-14)

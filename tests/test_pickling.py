import pickle

import numpy as np
import pytest

from resilnet.pickling import dumps

BLOCK = np.random.default_rng(0).random((3, 4, 5))
RECORDS = np.array([(1, 2.5), (3, 4.5)], [("site", "i2"), ("quantity", "f8")])


@pytest.mark.parametrize(
    "view",
    [
        BLOCK,
        BLOCK.transpose(1, 2, 0),
        BLOCK[::-1, 1:3, ::-2],
        np.broadcast_to(BLOCK[0, :, 2], (6, 4)),
        RECORDS["quantity"],
        BLOCK[:0, ::2],
    ],
)
def test_an_array_comes_back_with_its_values_and_its_layout(view):
    copy = pickle.loads(dumps(view))
    assert np.array_equal(copy, view)
    assert not view.size or copy.strides == view.strides

import numpy as np
import pytest
from wetend.signals import Rows
from wetend.signals.jumps import with_jumps


def chunks(times, sign, count):
    return [Rows(part, [sign * part]) for part in np.array_split(np.array(times, float), count)]


@pytest.mark.parametrize("row_chunks", [1, 2, 7])
@pytest.mark.parametrize("jump_chunks", [1, 2, 5])
def test_each_jump_comes_before_its_row_whatever_the_chunks(row_chunks, jump_chunks):
    merged = with_jumps(chunks([1, 2, 3, 4, 5], 1, row_chunks), chunks([2, 3, 5, 6], -1, jump_chunks))
    assert np.concatenate([rows.values[0] for rows in merged]).tolist() == [1, -2, 2, -3, 3, 4, -5, 5]

import numpy as np
import pandas as pd
import pytest

from stocktake.contracts.coded import Coded, CodedFrame, distinct_texts


@pytest.mark.parametrize("dtype", ["category", "str", object])
def test_a_missing_value_is_the_same_as_a_blank(dtype):
    coded = Coded.of_series(pd.Series(["a", None, "", "a"], dtype=dtype))

    assert coded.tolist() == ["a", "", "", "a"]
    assert sorted(coded.texts) == ["", "a"]


# The sizes reach the lookup table, hashing, and keys that would overflow 64 bits.
@pytest.mark.parametrize(("rows", "columns", "texts"), [(0, 2, 3), (500, 2, 3), (500, 12, 200)])
def test_rows_are_grouped_as_a_dictionary_would_group_them(rows, columns, texts):
    random = np.random.default_rng(1)
    half = random.integers(texts, size=(rows // 2, columns)).astype(str)
    frame = pd.DataFrame(random.permutation(np.vstack([half, half]))).rename(columns=str)
    written = list(frame.itertuples(index=False, name=None))
    in_order = list(dict.fromkeys(written))
    coded = CodedFrame(frame)

    group, first = coded.groups([*frame.columns, "absent"])
    number, found = distinct_texts([coded[name] for name in frame.columns])

    assert group.tolist() == [in_order.index(row) for row in written]
    assert first.tolist() == [written.index(row) for row in in_order]
    assert [found[at] for at in number] == written
    assert len(found) == len(in_order)

"""Every exported equation has a worked example in its docstring, and the example is right."""

import doctest
import re

import pytest

from stocktake import methods


@pytest.mark.parametrize("name", methods.__all__)
def test_an_exported_equation_has_a_source_and_a_worked_example(name):
    text = getattr(methods, name).__doc__ or ""
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)

    assert re.search(r"Source: .*(19|20)\d\d", text)
    assert any(f"{name}(" in example.source and example.want for example in test.examples)
    assert doctest.DocTestRunner(verbose=False).run(test).failed == 0

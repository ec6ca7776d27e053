"""Small inputs with their right results, from the reference material."""

import tomllib

import pytest

from support import SHARED, reference

PATH = SHARED / "cases" / "cases.toml"
CASES = tomllib.loads(PATH.read_text(encoding="utf-8")) if PATH.exists() else {"absent": {}}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_right_result(country, name):
    reference("cases/cases.toml")
    case = CASES[name]
    country.settings(case.get("header", "") + case.get("settings", ""))
    for step in case["step"]:
        for file, content in step.get("files", {}).items():
            is_encoded = isinstance(content, dict)
            country.write(
                file, content["text"].encode(content["encoding"]) if is_encoded else content
            )
        country.refresh()
        for query, right in step["expect"]:
            expected = None if right == "NULL" else right
            if type(right) in (int, float):
                expected = pytest.approx(right, rel=1e-6)
            assert country.one(query) == expected, query

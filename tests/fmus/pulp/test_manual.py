from pathlib import Path

import pytest
from wetend.fmus import pulp
from wetend.modeling import Input, Parameter

PAGE = (Path(__file__).resolve().parents[3] / "docs" / "pulp-library.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", pulp.__all__)
def test_the_manual_covers_each_component_and_all_that_can_be_set_in_it(name):
    assert f"### {name}\n" in PAGE or f"`{name}" in PAGE
    declarations = getattr(getattr(pulp, name), "declarations", {})
    settable = [key for key, declared in declarations.items() if isinstance(declared, Parameter | Input)]
    assert [key for key in settable if f"`{key}`" not in PAGE] == []

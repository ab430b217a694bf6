"""Programs written against the public names keep working: the surface may grow, and never break."""

import inspect
import re
from importlib import import_module

import pytest
from support.manual import PAGES, read_page
from support.surface import MODULES, breaks, present_surface, read_pinned


def test_nothing_that_is_pinned_has_gone_or_changed():
    assert breaks(read_pinned(), present_surface()) == []


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("(a, b=1)", "(a, b=1, c=2, *, d=None)"),
        ("(a, b)", "(a, b=1)"),
        ("(a, /)", "(renamed)"),
        ("(*, a, b=1)", "(b=1, *, a, **more)"),
        ("{'x'}", "{'x', 'y'}"),
        ("", "optional = 0"),
    ],
)
def test_an_addition_passes(before, after):
    assert breaks({"old": before}, {"old": after, "new": ""}) == []


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("(a, b=1)", "(a)"),
        ("(a, b=1)", "(a, c=1)"),
        ("(a, b=1)", "(a, b=2)"),
        ("(a, b=1)", "(a, b)"),
        ("(a, b=1)", "(a, *, b=1)"),
        ("(a, b=1)", "(a, c=0, b=1)"),
        ("(a)", "(a, /)"),
        ("(a)", "(a, *, needed)"),
        ("(a, *rest)", "(a, b=1, *rest)"),
        ("(**values)", "()"),
        ("(a)", ""),
        ("{'x', 'y'}", "{'x', 'z'}"),
        ("Parameter m = 1.0", "Parameter cm = 1.0"),
        ("flag", "value"),
        ("optional", ""),
    ],
)
def test_a_break_fails(before, after):
    assert len(breaks({"old": before}, {"old": after})) == 1


def test_a_removal_fails():
    assert breaks({"old": ""}, {"new": ""}) == ["old: was there, is gone"]


@pytest.mark.parametrize("module", MODULES)
def test_the_reference_lists_each_pinned_name_and_each_has_a_docstring(module):
    section = read_page("docs/reference.md").partition(f"## `{module}`\n")[2].partition("\n## ")[0]
    names = [name.rpartition(".")[2] for name in read_pinned() if re.fullmatch(rf"{module}\.\w+", name)]
    assert names
    assert [name for name in names if not re.search(rf"`{name}[`(]", section)] == []
    things = {name: getattr(import_module(module), name) for name in names}
    texts = {
        name: each.__doc__
        for name, each in things.items()
        if inspect.isfunction(each) or inspect.isclass(each)
    }
    # A dataclass with no docstring is given its signature as one.
    assert [name for name, text in texts.items() if not text or text.startswith(f"{name}(")] == []


def test_the_reference_lists_each_pinned_option():
    rows = dict(
        re.findall(r"^\| `(wetend[ a-z-]*?)(?: [A-Z[].*?)?` \|(.*)", read_page("docs/reference.md"), re.M)
    )
    options = [name.rpartition(" ") for name in read_pinned() if re.fullmatch(r"wetend.* -\S+", name)]
    assert options
    assert [(command, flag) for command, _, flag in options if f"`{flag}`" not in rows[command]] == []


@pytest.mark.parametrize("page", PAGES)
def test_the_manual_imports_only_public_names(page):
    imports = re.findall(r"^ *from (wetend[\w.]*) import (\([^)]*\)|.*)", read_page(page), re.MULTILINE)
    names = [
        (module, name) for module, listed in imports for name in re.findall(r"\w+", listed.partition("#")[0])
    ]
    private = [
        f"{module}.{name}"
        for module, name in names
        if f"{module}.{name}" not in MODULES
        and not (module in MODULES and name in import_module(module).__all__)
    ]
    assert private == []

"""Which members a sweep has."""

import math

import pytest
from wetend.cases import grid, latin_hypercube
from wetend.cases.sweeps.notation import design_from
from wetend.foundation import InputError


def column(members, name):
    return [member[name] for member in members]


def test_a_grid_has_every_combination_with_the_last_name_fastest():
    assert design_from(["a=1,2", "b=x,y"]) == [
        {"a": 1, "b": "x"}, {"a": 1, "b": "y"}, {"a": 2, "b": "x"}, {"a": 2, "b": "y"},
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1:0.5:5", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("-0.3:0.3:3", [-0.3, 0, 0.3]),
        ("1e-3:10:5:log", [0.001, 0.01, 0.1, 1, 10]),
        ("1 bar:2 bar:3", ["1.0 bar", "1.5 bar", "2.0 bar"]),
        ("[1,2],[3,4]", [[1, 2], [3, 4]]),
        ("a.py:A, b.py:B", ["a.py:A", "b.py:B"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert column(design_from([f"a={text}"]), "a") == values


def test_lists_pair_up_and_cross_with_seeds():
    members = design_from(["a=1,2", "b=3,4"], pair=True, seeds=2)
    assert [tuple(member.values()) for member in members] == [(1, 3, 0), (1, 3, 1), (2, 4, 0), (2, 4, 1)]


def test_a_latin_hypercube_has_one_value_in_each_part_of_every_range():
    members = design_from(["a=10:60", "b=1:1e5:log"], samples=50)
    assert sorted(int(a - 10) for a in column(members, "a")) == list(range(50))
    assert sorted(int(10 * math.log10(b)) for b in column(members, "b")) == list(range(50))
    by_a = sorted(members, key=lambda member: member["a"])
    assert column(by_a, "b") != sorted(column(members, "b"))
    assert members == design_from(["a=10:60", "b=1:1e5:log"], samples=50)
    assert latin_hypercube({"a": (0, 1)}, 5, seed=1) != latin_hypercube({"a": (0, 1)}, 5, seed=2)


@pytest.mark.parametrize(
    "text", ["a.x,b.y\n1.5,2 bar\n3,on\n", "\ufeffa.x;b.y;\r\n1,5;2 bar;\r\n;;\r\n3;on;\r\n"]
)
def test_a_list_of_members_is_read_as_spreadsheets_save_it(tmp_path, text):
    (tmp_path / "m.csv").write_bytes(text.encode())
    assert design_from([], listed=tmp_path / "m.csv") == [
        {"a.x": 1.5, "b.y": "2 bar"},
        {"a.x": 3, "b.y": "on"},
    ]


@pytest.mark.parametrize(
    ("varied", "options", "words"),
    [
        ([], {}, "Say what to vary"),
        (["a=1,,2"], {}, "empty value"),
        (["a=1", "a=2"], {}, "twice"),
        (["seed=1"], {"seeds": 2}, "twice"),
        (["a=0:1"], {}, "--samples"),
        (["a=0:1:0.1"], {}, "whole COUNT"),
        (["a=0:1:5:log"], {}, "zero"),
        (["a=1,2"], {"samples": 3}, "ranges"),
        (["a=1,2", "b=1"], {"pair": True}, "equally long"),
        (["a=1e-320:5:3:log"], {}, "too large or too small"),
        (["a=0:1:1000000000000"], {}, "WETEND_MAX_SWEEP_MEMBERS"),
    ],
)
def test_a_wrong_design_is_refused(varied, options, words):
    with pytest.raises(InputError, match=words):
        design_from(varied, **options)


def test_a_huge_grid_is_refused_before_it_is_made():
    with pytest.raises(InputError, match="over the limit"):
        grid({name: range(1000) for name in "abcdef"})


def test_a_number_in_a_list_that_can_be_read_in_two_ways_is_refused(tmp_path):
    (tmp_path / "m.csv").write_text("Trials\n\na.x;b.y\n1,5;2\n1.300;4\n")
    with pytest.raises(InputError, match=r"line 5: the mark in 1\.300"):
        design_from([], listed=tmp_path / "m.csv")

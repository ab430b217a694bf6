"""Which loops the build lets borrow their items. Borrowing where it is unsafe would corrupt memory."""

import runpy
import textwrap

import pytest
from support.checkout import ROOT

Borrower = runpy.run_path(str(ROOT / "setup_borrowing.py"))["Borrower"]
DECLARATIONS = "cdef class Link:\n    cdef public list links, spares\n    cdef public object others\n"


def module_with(body):
    return "import math\n\n\ndef work(self, given):\n" + textwrap.indent(body, "    ")


def test_every_use_is_cast_and_lines_keep_their_numbers():
    source = module_with("link: Link\nfor link in self.links:\n    self.µ = link.fit(link) + given.link\n")
    lines = Borrower([DECLARATIONS]).rewrite(source).splitlines()
    pointer = "cython.cast(cython.p_void, self.links)"
    assert lines[0] == "import cython; import math"
    assert [line.strip() for line in lines[4:]] == [
        "link: cython.p_void",
        f"for link in items_of({pointer})[: size_of({pointer})]:",
        "self.µ = cython.cast(Link, link).fit(cython.cast(Link, link)) + given.link",
    ]


def test_a_borrowed_item_can_own_the_next_list():
    body = "a: Link\nb: Link\nfor a in self.links:\n    for b in a.spares:\n        b.fit()\n"
    rewritten = Borrower([DECLARATIONS]).rewrite(module_with(body))
    assert "for b in items_of(cython.cast(cython.p_void, cython.cast(Link, a).spares))" in rewritten


@pytest.mark.parametrize(
    "body",
    [
        "for link in self.links:\n    link.fit()\n",
        "link: Unknown\nfor link in self.links:\n    link.fit()\n",
        "link: Link\nfor link in self.others:\n    link.fit()\n",
        "link: Link\nfor link in given:\n    link.fit()\n",
        "link: Link\nfor link in given().links:\n    link.fit()\n",
        "link: Link\nfor link in self.links:\n    link = Link()\n",
        "link: Link\nfor link in self.links:\n    given(lambda: link)\n",
        "link: Link\nfor link in self.links:\n    pass\nfor link in self.others:\n    pass\n",
    ],
)
def test_other_loops_are_left_alone(body):
    assert Borrower([DECLARATIONS]).rewrite(module_with(body)) == module_with(body)

"""The manual holds together: its links lead somewhere, and the README leads to all of it."""

import re
import tomllib

import pytest
from support.checkout import ROOT, product_files
from support.manual import FENCE, PAGES, blocks, read_page


def links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page))
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", prose) if "://" not in target]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(link, source):
    file, _, anchor = link.partition("#")
    target = source.parent / file if file else source
    return target.exists() and (not anchor or anchor in anchors(target.read_text(encoding="utf-8")))


@pytest.mark.parametrize("name", PAGES)
def test_every_link_leads_somewhere(name):
    assert [link for link in links(read_page(name)) if not leads_somewhere(link, PAGES[name])] == []


def test_the_readme_lists_every_page():
    assert set(PAGES) - {"README.md", *links(read_page("README.md"))} == set()


def test_every_page_that_the_code_refers_to_exists():
    code = "".join(path.read_text(encoding="utf-8") for path in product_files("*.py"))
    assert {name for name in re.findall(r"docs/[\w-]+\.md", code) if not (ROOT / name).exists()} == set()


def test_every_piece_of_toml_parses():
    pieces = [block.body for name in PAGES for block in blocks(read_page(name)) if block.language == "toml"]
    assert all(map(tomllib.loads, pieces))

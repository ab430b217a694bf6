import re

from support.manual import read_page
from wetend.foundation import limits

UNITS = {"": 1, " MiB": 2**20, " GiB": 2**30}


def test_the_page_states_every_limit_with_its_default():
    rows = re.findall(
        r"^\| `(WETEND_MAX_\w+)` \| ([\d,]+)( \w+)? \|", read_page("docs/limits.md"), re.MULTILINE
    )
    stated = {variable: int(number.replace(",", "")) * UNITS[unit] for variable, number, unit in rows}
    actual = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert stated == {limit.variable: limit.default for limit in actual}

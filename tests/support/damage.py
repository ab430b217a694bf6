"""Seeded damage to text, tables and XML, of the kinds that hands and other programs do."""

import copy
import datetime
import math

from lxml import etree

ODD_NUMBERS = [
    "0", "-1", "-0.0", "1e308", "-1e308", "1e-320", "1e999", "nan", "inf", "-inf", "9" * 25, "9" * 400,
    "9" * 5000, "0x10", "1_0", "1,5", "1.", ".5", "٣", "²", "1 2", "",
]  # fmt: skip
ODD_TEXTS = [
    "", " ", ".", "..", "/", "\\", "*", "[", "a[", "[0]", "[-1]", "[9:1]", "[1,2]", "[::0]", "é", "\0", "\n",
    "'", '"', "#", "%", "%00", ":", "~", "a" * 300, "a." * 40, "1 min", "1e400 s", "inf s", "-1 h", "2 kg",
]  # fmt: skip
ODD_VALUES = [
    0, 1, -1, 3, 2**63, -(2**63) - 1, 10**400, 0.5, -0.0, 1e308, 1e-320, math.inf, -math.inf, math.nan, True,
    False, [], [[]], [1, "a"], [[1, 2], [3]], [1.0, 2.0], ["a"], [{}], {}, {"a": 1}, {"type": "PI"},
    {"type": 1}, {"from": "a"}, datetime.date(2024, 1, 1), datetime.time(1), *ODD_TEXTS,
]  # fmt: skip


def damaged_text(random, text, tokens):
    for _ in range(random.choice([1, 1, 2, 4])):
        start = random.randint(0, len(text))
        end = min(len(text), start + random.choice([0, 0, 1, 1, 2, 5, 30]))
        other = random.randint(0, len(text))
        match random.randrange(6):
            case 0:
                text = text[:start] + text[end:]
            case 1:
                text = text[:start] + text[other : other + random.randint(1, 30)] + text[end:]
            case 2:
                lines = text.split("\n")
                lines.insert(random.randrange(len(lines)), lines.pop(random.randrange(len(lines))))
                text = "\n".join(lines)
            case 3 if 0 < end - start < 6:
                text = text.replace(text[start:end], random.choice(tokens)[:30])
            case _:
                text = text[:start] + random.choice(tokens) + text[end:]
    return text


def damaged_bytes(random, data):
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        data[random.randrange(len(data))] = random.choice([0, 0xFF, random.randrange(256)])
    return bytes(data[: random.randrange(len(data))] if random.random() < 0.1 else data)


def damaged_table(random, table):
    table = copy.deepcopy(table)
    for _ in range(random.choice([1, 1, 2])):
        places = list(_places(table))
        (holder, key), (other_holder, other_key) = random.choice(places), random.choice(places)
        match random.randrange(7):
            case 0:
                del holder[key]
            case 1:
                holder[key] = copy.deepcopy(other_holder[other_key])
            case 2 if isinstance(holder, dict):
                names = [str(other_key), random.choice(ODD_TEXTS), key + random.choice(ODD_TEXTS)]
                holder[random.choice(names)] = holder.pop(key)
            case 3 if isinstance(holder[key], str):
                holder[key] += random.choice(ODD_TEXTS)
            case _:
                holder[key] = copy.deepcopy(random.choice(ODD_VALUES))
    return table


def _places(holder):
    for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from _places(holder[key])


def damaged_xml(random, data):
    """Still well-formed, so that the damage gets past the XML parser and reaches ours."""
    root = etree.fromstring(data)
    texts = [text for text in ODD_NUMBERS + ODD_TEXTS if text.isprintable()]
    for _ in range(random.choice([1, 1, 2, 3])):
        element, other = random.choices(list(root.iter()), k=2)
        name = random.choice([*element.attrib, *other.attrib] or ["name"])
        match random.randrange(8):
            case 0 if element is not root:
                element.getparent().remove(element)
            case 1:
                element.append(copy.deepcopy(other))
            case 2 if element is not root:
                element.addnext(copy.deepcopy(element))
            case 3:
                element.attrib.pop(name, None)
            case 4:
                element.set(name, random.choice([*other.attrib.values(), ""]))
            case 5 if element.text:
                element.text = damaged_text(random, element.text, texts)
            case 6:
                element.tag = other.tag
            case _:
                element.set(name, random.choice(["", element.get(name, "")]) + random.choice(texts))
    return etree.tostring(root)

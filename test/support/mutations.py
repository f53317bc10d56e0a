"""Seeded changes to a JSON document that keep it JSON, and so get past its parser."""

import json
import math

NUMBERS = (0, 1, -1, 2, 3, 6, 7, 8, 255, 256, 6000, 2**30, 2**31, -(2**31), 2**64, 0.5, -0.0)
NUMBERS += (1e-300, 1e-12, 1e-6, 1e6, 1e15, -1e15, 1e308, "inf", "-inf", None)
OTHERS = (None, True, False, "", "frame", "input", "hull", [], {}, [[]], [{}], 1)


def _places(node, path=()):
    """(the path without its indices, the parent, the key) for every value."""
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        own = (*path, key) if isinstance(node, dict) else (*path, "")
        yield own, node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key], own)


def _copy(value):
    return json.loads(json.dumps(value))


def _changed(value, random, relatives):
    """`relatives` are the values that the same field has elsewhere."""
    roll = random.random()
    if roll < 0.08:
        return _copy(random.choice(OTHERS))
    if roll < 0.3 or isinstance(value, str | dict) or value is None:
        return _copy(random.choice(relatives))
    if isinstance(value, bool):
        return not value
    if isinstance(value, list):
        same = [random.choice(NUMBERS)] * len(value)
        shuffled = random.sample(value, len(value))
        choices = (value[1:], value[:1], value + value[-1:], value * 2, shuffled, same, [])
        return _copy(random.choice(choices))
    near = (value + 1, value - 1, -value, value * 1000, value / 1000)
    number = random.choice(near if roll < 0.6 else NUMBERS)
    return None if isinstance(number, float) and not math.isfinite(number) else number


class Mutator:
    """Each field is as likely as any other, however long its list. `donors` lend it values."""

    def __init__(self, donors):
        self._values = {}
        for donor in donors:
            for path, parent, key in _places(json.loads(donor)):
                self._values.setdefault(path, []).append(parent[key])

    def mutant(self, text, random):
        document, fields = json.loads(text), {}
        for path, parent, key in _places(document):
            fields.setdefault(path, []).append((parent, key))
        for path in random.sample(list(fields), min(random.choice([1, 1, 2, 3]), len(fields))):
            parent, key = random.choice(fields[path])
            if isinstance(parent, dict) and random.random() < 0.1:
                del parent[key]
            else:
                parent[key] = _changed(parent[key], random, self._values.get(path, OTHERS))
        return json.dumps(document)

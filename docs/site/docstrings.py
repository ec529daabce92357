"""A griffe extension for our docstrings, in which one entry may explain several names: `x, y: ...`."""

import re

import griffe

SEVERAL_NAMES = re.compile(r"^ +\w+(?:, \w+)+:", re.MULTILINE)


class SeveralNames(griffe.Extension):
    def on_instance(self, *, obj, **_):
        """griffe takes what follows a plain space for a type."""
        if obj.docstring:
            text = obj.docstring.value
            obj.docstring.value = SEVERAL_NAMES.sub(lambda names: names[0].replace(", ", ",\u00a0"), text)

"""Random articles that follow a DTD's content models, to reach what no sample uses."""

import random
from itertools import count

from daitss_formats.journal.namespaces import PREFIXES
from lxml import etree

_DEPTH = 9
_MOST_ELEMENTS = 400


def _full_name(declaration):
    return f"{declaration.prefix}:{declaration.name}" if declaration.prefix else declaration.name


class Generator:
    def __init__(self, dtd):
        text = etree.DTD(str(dtd))
        self.declared = {_full_name(each): each for each in text.iterelements()}
        self.used = set()
        self._attributes = {each.name for element in text.iterelements() for each in element.iterattributes()}

    def article(self, root, seed):
        self._random, self._numbers, self._made = random.Random(seed), count(1), 0
        prefixes = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in PREFIXES.items())
        text = self._element(root, 0).replace(f"<{root}", f"<{root} {prefixes}", 1)
        return text.replace(" ", ' id="i0" ', 1).encode() if "rid" in self._attributes else text.encode()

    def _element(self, name, depth):
        self.used.add(name)
        self._made += 1
        if name == "mml:math":
            return "<mml:math><mml:mi>x</mml:mi></mml:math>"
        declared = self.declared[name]
        attributes = "".join(map(self._attribute, declared.iterattributes()))
        return f"<{name}{attributes}>{self._content(declared.content, name, depth + 1)}</{name}>"

    def _attribute(self, declared):
        if declared.default != "required" or declared.prefix == "xmlns":
            return ""
        value = {"id": f"i{next(self._numbers)}", "idref": "i0", "idrefs": "i0"}.get(declared.type, "1")
        return f' {_full_name(declared)}="{next(iter(declared.values()), value)}"'

    def _content(self, model, parent, depth):
        if model is None:
            return ""
        is_spare = depth < _DEPTH and (self._made < _MOST_ELEMENTS or depth < 5)
        least = int(model.occur in ("once", "plus"))
        most = max(least, is_spare * (1 if model.occur in ("once", "opt") else 2))
        times = self._random.choice([least, most, min(most, 1)])
        words = f"word{next(self._numbers)} " if _is_mixed(model) and model.occur == "mult" else ""
        return words + "".join(self._once(model, parent, depth, is_spare) for _ in range(times))

    def _once(self, model, parent, depth, is_spare):
        if model.type == "pcdata":
            return f"word{next(self._numbers)} "
        if model.type == "element":
            return self._element(self._named(model.name, parent), depth)
        if model.type == "seq":
            return self._content(model.left, parent, depth) + self._content(model.right, parent, depth)
        choices = _choices(model)
        if not is_spare:  # Take a way that ends.
            choices = [each for each in choices if each.name in ("p", "para", "link", "math")] or choices
        return self._content(self._random.choice(choices), parent, depth)

    def _named(self, local, parent):
        """lxml gives the names in a content model without their prefixes."""
        own = parent.rpartition(":")[0]
        fitting = (f"{prefix}:{local}".lstrip(":") for prefix in (own, "ce", "", "oasis", *PREFIXES))
        return next(name for name in fitting if name in self.declared)


def _is_mixed(model):
    return model.type == "pcdata" or (model.type == "or" and _is_mixed(model.left))


def _choices(model):
    sides = (model.left, model.right)
    return [
        c for side in sides for c in (_choices(side) if (side.type, side.occur) == ("or", "once") else [side])
    ]

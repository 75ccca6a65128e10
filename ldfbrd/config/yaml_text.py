"""Read YAML as the user typed it: every key and value is text, and only `null` is not.

YAML's own types would make 273 of the id 0421 and false of NO. The schema says what text means.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ldfbrd.errors import InputError
from ldfbrd.support.files import read_text

MOST_YAML_MB, MOST_NESTING, MOST_VALUES = 1, 20, 50_000
STANDARD_TAG = "tag:yaml.org,2002:"
# Lists that are not of amounts, so that a comma between digits can only part two items.
NOT_AMOUNTS = ("select", "closed_ways", "seeds", "bbox")
COMMAS = "Write numbers as in 40000 and 6.5, with a space after each comma that parts two"
LOOKALIKE = "a space or colon here is a lookalike, as pasted from a web page. Type it again"
# What PyYAML's complaints mean, by words that they hold.
FAULTS = {
    "escape": "a backslash between double quotes starts a special character. Write a Windows path "
    "with / or in single quotes, as in 'C:\\data\\demand.csv'",
    r"'\\t'": "this has a tab. Indent with spaces",
    "quoted scalar": "a quote is opened and never closed. Close it, as in title: 'My plan'",
    "alias|anchor|cannot start any token|tag|directive|block scalar": "a value starts with a sign "
    "that YAML keeps for itself. Put the value in quotes, as in note: '*draft*'",
    "flow": "a bracket is not closed, or a comma is missing. Write a list as [40, 50] and keys as "
    "{budget: 80, routes: 3}",
    "single document": "--- starts a second config. Keep one in a file",
    "mapping values": "a colon is out of place. Line the key up with its neighbours, check that "
    "the key above has its colon, or put text with a colon in quotes, as in title: 'Plan: north'",
    "simple key": "a key has no colon and space after it. Write as in budget: 80",
    "": "this does not line up with the lines above, or goes on after its closing quote or "
    "bracket. Indent the keys of a section alike, and write each as in budget: 80",
}


class Document(NamedTuple):
    content: Any
    lines: dict[str, int]  # by key, as in rules.budget or sweeps.budget[0]


def read_yaml(path: Path) -> Document:
    if path.is_file() and path.stat().st_size > MOST_YAML_MB * 1e6:
        raise InputError(f"{path} is over the limit of {MOST_YAML_MB} MB for a config. Is it one?")
    return parse_yaml(read_text(path), str(path))


def parse_yaml(text: str, source: str) -> Document:
    try:
        reader = _Reader(text, source)
        root = reader.get_single_node()
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{source}, line {line}: this has an invisible control character. Type the line again."
        ) from None
    except yaml.MarkedYAMLError as error:
        words = f"{error.context} {error.problem}"
        fault = next(fault for sign, fault in FAULTS.items() if re.search(sign, words))
        opened = re.search("quoted scalar|flow (seq|map)|simple key", words) and error.context_mark
        mark = opened or error.problem_mark
        if odd := re.search(r"(?m)^ *[\xa0\u3000]|^ *\w+(:[\xa0\u3000]|\uff1a)", text):
            line = text.count("\n", 0, odd.start()) + 1
            raise InputError(f"{source}, line {line}: {LOOKALIKE}.") from None
        raise InputError(f"{source}, line {mark.line + 1 if mark else 1}: {fault}.") from None
    except (ValueError, OverflowError):  # an escape that is past the end of Unicode
        raise InputError(f"{source}, line {reader.line + 1}: {FAULTS['escape']}.") from None
    return Document(root and reader.content(root, "", 0), reader.lines)


class _Reader(yaml.SafeLoader):
    def __init__(self, text: str, source: str) -> None:
        super().__init__(text)
        self.source, self.lines = source, dict[str, int]()
        self.levels = self.values = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.levels += 1
        self._check_levels(self.levels, self.peek_event())  # type: ignore[no-untyped-call]
        node = super().compose_node(parent, index)
        self.levels -= 1
        return node

    def content(self, node: yaml.Node, key: str, level: int) -> Any:
        """Return a node's text, list or keys. An alias counts each time that it is used."""
        self._check_levels(level, node)
        self.values += 1
        if self.values > MOST_VALUES:
            raise self._error(
                node,
                f"with its aliases (*name) written out, the config passes the limit of "
                f"{MOST_VALUES:,} values. Shorten its lists, and put no alias within an alias",
            )
        if not node.tag.startswith(STANDARD_TAG):
            raise self._error(node, f"a value starts with {node.tag}. Put the value in quotes")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag == f"{STANDARD_TAG}null" else self._text(node)
        if isinstance(node, yaml.MappingNode):
            return self._keys(node, key, level)
        if not key.endswith(NOT_AMOUNTS):
            self._check_commas(node.value, key)
        for number, item in enumerate(node.value):
            self.lines[f"{key}[{number}]"] = item.start_mark.line + 1
        return [self.content(item, f"{key}[{n}]", level + 1) for n, item in enumerate(node.value)]

    def _text(self, node: yaml.Node) -> str:
        try:  # JSON writes a rare character as a pair of escapes
            return str(node.value.encode("utf-16", "surrogatepass").decode("utf-16"))
        except UnicodeError:
            raise self._error(node, FAULTS["escape"]) from None

    def _keys(self, node: yaml.Node, key: str, level: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for (_, before), (name, value) in pairwise(node.value):
            if value.value == "" and _glued(before, name):
                shown = f"{before.value},{name.value}"
                raise self._error(name, f"the comma in {shown} parts two keys. {COMMAS}")
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise self._error(name, "a key is in brackets. Write as in budget: 80")
            if name.tag == f"{STANDARD_TAG}merge":
                for part in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(part, yaml.MappingNode):
                        raise self._error(name, "<< takes the alias of a section, as in <<: *base")
                    merged = self.content(part, key, level + 1) | merged
                continue
            # YAML lets the later of two equal keys win, which would drop keys in silence.
            if (text := self._text(name)) in own:
                raise self._error(name, f"'{text}' is given twice. Keep one")
            path = f"{key}.{text}" if key else text
            self.lines[path] = name.start_mark.line + 1
            own[text] = self.content(value, path, level + 1)
        return merged | own

    def _check_commas(self, items: list[Any], key: str) -> None:
        """Refuse [40,000] and [1,500, 2,500], but not [100,200,300] or [10,20, 30]."""
        pairs = [(one, other) for one, other in pairwise(items) if _glued(one, other)]
        cut = [pair for pair in pairs if re.match(r"0\d\d", pair[1].value)]
        if pairs and len(pairs) < len(items) - 1 and all(map(_is_number, items)):
            numbers = [float(item.value) for item in items]
            spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairwise(items))
            if spaced and sorted(set(numbers)) not in (numbers, numbers[::-1]):
                cut = pairs
        for one, other in cut[:1]:
            raise self._error(
                one,
                f"in '{key}', the comma in {one.value},{other.value} makes two values of it, not "
                f"thousands or decimals. {COMMAS}",
            )

    def _check_levels(self, level: int, node: Any) -> None:
        if level > MOST_NESTING:
            raise self._error(
                node,
                f"this is nested past the limit of {MOST_NESTING} levels. Look for brackets that "
                "are not closed, or an alias within itself",
            )

    def _error(self, node: Any, problem: str) -> InputError:
        return InputError(f"{self.source}, line {node.start_mark.line + 1}: {problem}.")


def _is_number(node: Any) -> bool:
    plain = isinstance(node, yaml.ScalarNode) and not node.style
    return plain and bool(re.fullmatch(r"[0-9]+(\.[0-9]+)?", node.value))


def _glued(one: Any, other: Any) -> bool:
    """Tell whether a comma with no space after it is all that stands between two numbers."""
    numbers = _is_number(one) and _is_number(other) and one.value.isdigit()
    return numbers and other.start_mark.index == one.end_mark.index + 1

"""Say in plain words what the terminal says with the config's keys, for a first page or a map."""

import re

PLAIN = {
    "a lines.cost_per_unserved_rider of": "a cost, for each rider left out, of",
    "lines.max_buses": "the limit on buses",
    "lines.operating_budget": "the operating budget",
    "rules.budget": "the budget for centres",
    "because lines.at_least_one is set": "on request",
    ", as lines.max_new_lines is 0": ", as none was asked for",
    "Raise solver.seconds.": "It needs more time.",
    " (solver.seconds)": "",
}
_KEYS = re.compile("|".join(map(re.escape, PLAIN)))


def in_plain_words(text: str) -> str:
    return _KEYS.sub(lambda found: PLAIN[found[0]], text)

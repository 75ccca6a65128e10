"""Remove strings of consecutive visits from routes that lie near each other.

This is the adjacent string removal of Christiaens and Vanden Berghe (2020), "Slack induction by
string removals for vehicle routing problems", Transportation Science 54(2).
"""

from ldfbrd.compiled.chance import below, uniform
from ldfbrd.compiled.decorators import helper
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.routes import evaluate_route, journal_route, remove_visit
from ldfbrd.solvers.search.state import Solution, Workspace

# SISR's sizes of a ruin: the mean visits removed, the most in a string, and the most strings.
MEAN_REMOVED = 7
LONGEST_STRING, MOST_STRINGS = 10, 6


@helper
def ruin(problem: Problem, solution: Solution, work: Workspace, seed: int) -> None:
    """Cut one string from each of a few routes, starting at the point `seed`."""
    counters = work.counters
    mean_size = len(problem.points) / max(1, solution.totals[0].routes)
    # Some steps take long strings from a few routes, and others single points from many.
    longest = min(float(LONGEST_STRING), mean_size) * uniform(counters)
    most_strings = min(float(MOST_STRINGS), 4 * MEAN_REMOVED / (1 + longest) - 1)
    if solution.totals[0].routes < most_strings:
        most_strings = solution.totals[0].routes
    strings = 1 + int(uniform(counters) * most_strings)
    for point in problem.neighbours[seed]:
        index = solution.visits[point].route
        if index < 0 or work.touched_at[index] == counters[0].step:
            continue
        size = solution.routes[index].size
        length = min(size, 1 + int(uniform(counters) * min(size, longest + 1)))
        if size <= 3 * LONGEST_STRING and uniform(counters) < work.moves[0].whole_route_chance:
            length = size
        kept = 0
        if 1 < length < size and uniform(counters) < work.moves[0].split_chance:
            kept = 1 + below(counters, size - length)
        journal_route(solution, work, index)
        _cut_string(solution, work, point, length, kept)
        evaluate_route(problem, solution, index)
        strings -= 1
        if strings == 0:
            break


@helper
def _cut_string(solution: Solution, work: Workspace, point: int, length: int, kept: int) -> None:
    """Remove `length` visits from a stretch that holds `point`, sparing `kept` in its middle."""
    visits, span = solution.visits, length + kept
    route = solution.routes[visits[point].route]
    rank, walker = 0, route.first
    while walker != point:
        rank, walker = rank + 1, visits[walker].next
    earliest, latest = max(0, rank - span + 1), min(rank, route.size - span)
    for _ in range(rank - earliest - below(work.counters, latest - earliest + 1)):
        walker = visits[walker].previous
    spared_from = 1 + below(work.counters, length - 1)
    for offset in range(span):
        following = visits[walker].next
        if not spared_from <= offset < spared_from + kept:
            remove_visit(solution, walker)
            work.removed[work.counters[0].removed] = walker
            work.counters[0].removed += 1
        walker = following

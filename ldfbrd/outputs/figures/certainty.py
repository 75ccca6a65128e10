"""Say how sure a plan of lines is: what was proved of its start, and what the search gained."""

from ldfbrd.evaluation.score import Score
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.figures.summary import LOOSE_GAP_PERCENT, gap_percent

SIMPLER_MODEL = "a simpler model, in which each demand point rides one line"
# A smaller change of the score is none.
LEAST_PERCENT = 0.05


def certainty(plan: Plan, start: Score | None, end: Score, *, with_kept: bool) -> str:
    """Return two sentences. `start` is the score of the optimiser's plan, if it was improved."""
    subject = "The optimiser's choice of new lines" if with_kept else "The optimiser's plan"
    if plan.reasons or (plan.status != "optimal" and gap_percent(plan) is None):
        proof = f"{subject} is the best that was found for {SIMPLER_MODEL}."
    elif plan.status == "optimal":
        proof = f"{subject} is proved the best for {SIMPLER_MODEL}."
    else:
        gap = gap_percent(plan) or 0
        caveat = ", though it may be much nearer" if gap > LOOSE_GAP_PERCENT else ""
        proof = f"{subject} is proved within {gap:g}% of the best for {SIMPLER_MODEL}{caveat}."
    return f"{proof} {_search(start, end)}"


def _search(start: Score | None, end: Score) -> str:
    if start is None:
        return "It is shown as it is, and nothing is proved of it for people's real journeys."
    percent = 100 * (end.total / start.total - 1) if start.total else 0.0
    searched = "A search by people's real journeys then"
    unproved = "nothing proves that no lines do better."
    if percent < -LEAST_PERCENT:
        return f"{searched} lowered its score by {-percent:.1f}%, and {unproved}"
    if percent <= LEAST_PERCENT:
        return f"{searched} found no lower score, but {unproved}"
    mended = "brought it within the limits" if start.breach > end.breach else "gave its lines room"
    return f"{searched} {mended}, which raised its score by {percent:.1f}%, and {unproved}"

"""The largest case that ldfbrd takes on."""

from ldfbrd.errors import InputError

# The two matrices grow with the square of the points: at this limit they take about 1 GB.
MOST_POINTS = 4000
MOST_CENTRES = 500


def check_size(points: int, centres: int, *, split: bool = False) -> None:
    if points > MOST_POINTS and split:
        raise InputError(
            f"Split into busloads, the demand makes {points:,} points, and the limit is "
            f"{MOST_POINTS:,}. If the passengers are whole populations, set demand.share."
        )
    if points > MOST_POINTS:
        raise InputError(
            f"There are {points:,} demand points, and the limit is {MOST_POINTS:,}. Add up nearby "
            "points into one by setting or raising demand.aggregate_m, or plan each station's "
            "area alone."
        )
    if centres > MOST_CENTRES:
        raise InputError(
            f"There are {centres:,} candidate centres, and the limit is {MOST_CENTRES:,}. Keep the "
            "best site of each neighbourhood, or plan each station's area alone."
        )

"""What a report says about the reliability of stochastic results."""

from episuite.core.i18n import _, number

MIN_RELIABLE_RUNS = 20


def stochastic_caveat(runs: int) -> str:
    if runs == 1:
        return _("This is a single random run. Another seed may give quite another result: ask for more runs.")
    if runs < MIN_RELIABLE_RUNS:
        return _(
            "The figures are means over only {count} random runs: too few to show how much chance matters.", count=runs
        )
    return _(
        "The figures are means over {count} random runs, and one real outbreak may be far from the mean. "
        "Their spread shows chance alone, not the doubt about the parameters.",
        count=number(runs),
    )

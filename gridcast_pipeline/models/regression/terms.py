"""A model's terms: which it should lose next, and what each adds to its level."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from gridcast_pipeline.core.traces import Floats


def worst_term(
    estimates: Mapping[str, tuple[float, float]],
    allows: Callable[[str, float], bool],
    max_p_value: float,
    kept: Collection[str] = (),
) -> tuple[str, str] | None:
    """The term and its fault: a wrong sign first, then the highest p-value. `estimates` are (coefficient, p-value)."""
    judged = {term: estimate for term, estimate in estimates.items() if term not in kept}
    wrong = [term for term, (coefficient, _) in judged.items() if not allows(term, coefficient)]
    weak = [term for term, (_, p_value) in judged.items() if p_value > max_p_value]
    if not wrong and not weak:
        return None
    term = max(wrong or weak, key=lambda term: judged[term][1])
    return (
        term,
        f"wrong sign on {term}" if wrong else f"p-value {judged[term][1]:.3f} of {term} is above {max_p_value:g}",
    )


def level_shares(base: Floats | float, log_changes: Floats) -> Floats:
    """Each term's part of `base × (exp(sum of log changes) − 1)`. Terms lie along the last axis.

    The parts are in proportion to the log changes, so they add up exactly and do not depend on the order of terms.
    """
    total = log_changes.sum(axis=-1, keepdims=True)
    growth_per_log = np.divide(np.expm1(total), total, out=np.ones_like(total), where=total != 0)
    return np.asarray(np.asarray(base)[..., None] * growth_per_log * log_changes)

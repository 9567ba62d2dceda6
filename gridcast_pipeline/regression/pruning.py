"""Which term a model should lose next (ACT 5.2.4.2; WA 4.7)."""

from collections.abc import Callable, Collection, Mapping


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

"""Times the whole `monthly_armax` search of one site against one statsmodels fit of its largest specification.

Run it from the repository's root: python -m benchmarks.armax
The site is generated: 14 years of months, with four drivers and seasonal ARMA errors. Times are CPU seconds.
"""

import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX
from threadpoolctl import threadpool_limits

from gridcast_pipeline.models.energy import monthly_armax
from gridcast_pipeline.schemas.models import ModelCandidates
from gridcast_pipeline.study.daytypes import working_days
from tests.models.energy import planted

REPEATS = 3
LIMIT = 20


def cpu_seconds(work: Callable[[], object]) -> float:
    """The quickest of a few runs, which leaves out imports."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    columns = [
        planted.degree_days(-1, 19),
        planted.degree_days(1, 18),
        np.log(planted.driver("population")),
        np.log(planted.driver("gsp")),
        planted.driver("price", lag=3) * planted.driver("efficiency"),
    ]
    errors = lfilter([1], [1, *[0] * 11, -0.5], planted.noise(0.008, 0.6))
    log_mw = -5 + np.column_stack(columns) @ [6e-4, 9e-4, 0.6, 0.2, -5e-4] + errors
    inputs = planted.inputs_of({}, np.exp(log_mw), signs=planted.SIGNS | {"gsp": "+", "efficiency": "-"})
    days = planted.WEATHER.set_index("date").index
    working = planted.WEATHER.assign(share=working_days(days, inputs.site)).resample("MS", on="date")["share"].mean()
    x = np.column_stack([np.ones(len(log_mw)), working[planted.MONTHS], *columns])

    tried = planted.table(monthly_armax.forecast(inputs), ModelCandidates)
    search_s = cpu_seconds(lambda: monthly_armax.forecast(inputs))
    largest = SARIMAX(log_mw, x, order=(1, 0, 1), seasonal_order=(0, 0, 2, 12))
    with warnings.catch_warnings(action="ignore"):
        fit_s = cpu_seconds(lambda: largest.fit(disp=False))
    print(f"search of {len(tried)} specifications, with forecast and diagnostics: {search_s:.2f} s")
    print(f"one SARIMAX (1,0,1)(0,0,2,12) fit with {x.shape[1]} regressors: {fit_s:.2f} s")
    print(f"ratio: {search_s / fit_s:.1f} (limit {LIMIT})")
    if search_s > LIMIT * fit_s:
        raise SystemExit(1)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

"""Least squares with year controls and robust errors, or the reason that there can be none."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Floats = NDArray[np.float64]
SAMPLES_A_TERM = 5
_ROUNDING = 1e-9
_COLLINEAR = 1e-3
"""A feature is left out when those before it leave less than this share of its variance."""


class Effect(Struct, frozen=True, kw_only=True):
    """Of one standard deviation more of a feature."""

    coefficient: float
    error: float
    low: float
    high: float
    p: float
    inflation: float
    """How many times its variance is raised by its likeness to the other terms."""


class Fit(Struct, frozen=True, kw_only=True):
    samples: int
    years: int
    effects: dict[str, Effect]
    left_out: dict[str, str]
    """Features, each with the reason."""
    r_squared: float
    adjusted_r_squared: float
    r_squared_of_years: float
    p: float
    """Of the robust test that no feature has an effect."""


class NoFit(Struct, frozen=True):
    why: str


def _constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * max(1, np.abs(values).max()))


def _unexplained(values: Floats, terms: Floats) -> float:
    """The share of their variance that the terms leave."""
    rest = values - terms @ np.linalg.lstsq(terms, values)[0]
    return float(rest.var() / values.var())


def _objection(values: Floats, terms: Floats) -> str | None:
    if _constant(values):
        return "the same in every sample"
    if (others := len(values) - max(Counter(values.tolist()).values())) < SAMPLES_A_TERM:
        return f"the same in every sample but {others}"
    if _unexplained(values, terms) < _COLLINEAR:
        return "collinear with the years and the features above"
    # A sample that a term fits exactly has no residual, and robust errors would divide by zero.
    leverage = (np.linalg.qr(np.column_stack([terms, values]))[0] ** 2).sum(axis=1)
    return "it would rest on a single sample" if leverage.max() > 1 - _COLLINEAR else None


def fit(
    outcome: Sequence[float], features: Mapping[str, Sequence[float]], years: Sequence[int]
) -> Fit | NoFit:
    """A sample that is alone in its year is left out: its year's control would fit it exactly."""
    counts = Counter(years)
    used = [n for n, year in enumerate(years) if counts[year] > 1]
    controls = sorted(year for year, count in counts.items() if count > 1)
    if len(used) < (needed := SAMPLES_A_TERM * (len(features) + max(1, len(controls)))):
        return NoFit(
            f"it needs {needed} samples, {SAMPLES_A_TERM} for each feature and year, and has "
            f"{len(used)}, not counting any that is alone in its year"
        )
    if _constant(y := np.array(outcome, float)[used]):
        return NoFit("the advantage is the same in every sample")
    terms = by_year = np.array([[years[n] == year for year in controls] for n in used], float)
    kept, left_out = [], {}
    for name, values in features.items():
        x = np.array(values, float)[used]
        if objection := _objection(x, terms):
            left_out[name] = objection
        else:
            kept.append(name)
            terms = np.column_stack([terms, (x - x.mean()) / x.std(ddof=1)])
    if not kept:
        return NoFit("no feature varies enough within the years")
    if _unexplained(y, terms) < _ROUNDING:
        return NoFit("the terms fit the advantage exactly, which leaves no error to estimate")

    from statsmodels.regression.linear_model import OLS  # slow to load, and only this needs it

    # The years' columns add up to the intercept.
    found = OLS(y, terms, hasconst=True).fit(cov_type="HC3", use_t=True)
    own = slice(len(controls), None)
    if np.linalg.eigvalsh(found.cov_params()[own, own]).min() < _ROUNDING**2 * y.var():
        return NoFit("the samples that tell a feature's effect leave no error to estimate")
    intervals = found.conf_int()
    return Fit(
        samples=len(used),
        years=len(controls),
        effects={
            name: Effect(
                coefficient=float(found.params[n]),
                error=float(found.bse[n]),
                low=float(intervals[n, 0]),
                high=float(intervals[n, 1]),
                p=float(found.pvalues[n]),
                inflation=1 / _unexplained(terms[:, n], np.delete(terms, n, axis=1)),
            )
            for n, name in enumerate(kept, len(controls))
        },
        left_out=left_out,
        r_squared=float(found.rsquared),
        adjusted_r_squared=float(found.rsquared_adj),
        r_squared_of_years=1 - _unexplained(y, by_year),
        p=float(found.f_test(np.eye(terms.shape[1])[own]).pvalue),
    )

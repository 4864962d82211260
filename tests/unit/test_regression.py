from math import log
from random import Random

import numpy as np
import pytest
from msgspec.structs import asdict
from scipy import stats

from commonday.analysis import features, least_squares
from commonday.analysis.generated import generate
from commonday.analysis.questions import Design
from commonday.analysis.study import regression, study
from commonday.analysis.study.plan import Material
from commonday.formats.reports.study import files
from commonday.kernel.invoice import Invoice, day_of

START = day_of("2025-01-01")
SMALL = generate("small")
X, Z, NOISE = np.random.default_rng(1).normal(size=(3, 60))
YEARS = [2022, 2023, 2024] * 20
Y = 2 * X + np.array(YEARS) + NOISE * (1 + abs(X))


def owes(pair, cents, issued, due):
    return Invoice(f"{pair}{issued}", *pair, cents, START + issued, START + due)


def part(invoices, **design):
    def do_all(tasks):
        return [task.do(invoices) for task in tasks]

    return study(Material(invoices, "EUR", 2), Design(("regression",), **design), do_all)


def test_the_features_of_a_network_small_enough_to_work_out():
    book = [owes("AB", 30, 0, 3), owes("AB", 10, 2, 5), owes("BA", 20, 0, 0), owes("BC", 25, 1, 2)]
    book += [owes("CA", 5, 2, 2), owes("CD", 6, 9, 900), owes("DE", 4, 9, 9)]
    # The candidates: ABA 40, the circuit ABCA 15, and the paths ABC 25, BCA 5, CAB 5 and CDE 4.
    # They put 4 on AB, 3 each on BC and CA, and 1 on each other edge.
    assert asdict(features.features(book, 8)) == pytest.approx(
        {
            "candidate_value_ratio": log(79 / 55),
            "reciprocity": 2 / 6,
            "cycle_closure": 6 / 7,
            "temporal_persistence": (6 + 1 + 2 + 1 + 1 + 1) / 6 / 10,
            "edge_weight_concentration": (40**2 + 20**2 + 25**2 + 5**2 + 6**2 + 4**2) / 100**2,
            "candidate_conflict_concentration": (6**2 + 3**2 + 3**2) / 12**2,
            "records_per_edge": 7 / 6,
        }
    )


def test_a_network_with_no_live_circuit_or_too_many_is_no_sample():
    assert features.features([owes("AB", 1, 0, 0), owes("BA", 1, 1, 1)], 8) is None
    firms = "ABCDEFGHIJ"
    assert (
        features.features([owes(a + b, 1, 0, 0) for a in firms for b in firms if a != b], 8) is None
    )


def test_samples_share_no_invoice_and_ignore_the_order_of_rows():
    drawn = list(regression.walks(SMALL[:500], Random(1)))
    assert sorted(i.uid for book in drawn for i in book) == [i.uid for i in SMALL[:500]]
    assert drawn == list(regression.walks(SMALL[:500][::-1], Random(1)))


def test_the_fit_is_least_squares_within_years_with_the_textbooks_hc3_errors():
    found = least_squares.fit(Y, {"x": X, "z": Z}, YEARS)
    later = [np.equal(YEARS, year) for year in (2023, 2024)]
    terms = np.column_stack([X / X.std(ddof=1), Z / Z.std(ddof=1), np.ones(60), *later])
    solver = np.linalg.pinv(terms)
    beta, rest = solver @ Y, Y - terms @ solver @ Y
    covariance = solver * (rest / (1 - np.diag(terms @ solver))) ** 2 @ solver.T
    error, x = covariance[0, 0] ** 0.5, found.effects["x"]
    assert (x.coefficient, x.error) == pytest.approx((beta[0], error))
    assert x.high == pytest.approx(beta[0] + stats.t.ppf(0.975, 55) * error)
    assert found.r_squared == pytest.approx(1 - rest.var() / Y.var())
    wald = beta[:2] @ np.linalg.inv(covariance[:2, :2]) @ beta[:2]
    assert found.p == pytest.approx(stats.f.sf(wald / 2, 2, 55), rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("values", "why"),
    [
        ([0.1] * 60, "the same in every sample"),
        ([0.9, 0.8] + [1] * 58, "the same in every sample but 2"),
        (3 * X + 1, "collinear with the years and the features above"),
        (YEARS, "collinear with the years and the features above"),
        ([1e6, *Z[1:]], "it would rest on a single sample"),
    ],
)
def test_a_feature_that_can_tell_nothing_is_left_out_and_changes_no_other(values, why):
    found = least_squares.fit(Y, {"x": X, "odd": values}, YEARS)
    assert found.left_out == {"odd": why}
    assert found.effects == least_squares.fit(Y, {"x": X}, YEARS).effects


@pytest.mark.parametrize(
    ("y", "x", "why"),
    [
        (Y[:18], X[:18], "it needs 20 samples, 5 for each feature and year, and has 18"),
        ([], [], "has 0"),
        ([0.5] * 60, X, "the advantage is the same"),
        (Y, [1] * 60, "no feature varies"),
        (2 * X, X, "fit the advantage exactly"),
        # All that x tells is in one year, where it tells it exactly.
        (
            np.where(np.equal(YEARS, 2022), X, NOISE),
            X * np.equal(YEARS, 2022),
            "a feature's effect",
        ),
    ],
)
def test_where_there_can_be_no_fit_it_says_why(y, x, why):
    assert why in least_squares.fit(y, {"x": x}, YEARS[: len(y)]).why


def test_a_sample_alone_in_its_year_is_left_out():
    found = least_squares.fit([*Y, 99], {"x": [*X, 0]}, [*YEARS, 2030])
    assert found == least_squares.fit(Y, {"x": X}, YEARS)


def test_the_report_says_that_there_is_one_year_or_too_few_samples_and_follows_the_seed():
    enough = part(SMALL, samples=6)
    page = files("generated", SMALL, "EUR", 1, enough)["report.html"].decode()
    assert "of one year, so it has no year controls" in page
    assert 0 < enough["regression"][1].rows[0]["r_squared"] < 1
    few, again, other = (part(SMALL[:900], samples=1, seed=n)["regression"] for n in (1, 1, 2))
    assert few == again != other
    assert "No regression was fitted: it needs 40" in few[0].about
    assert {row["coefficient_share"] for row in few[0].rows} == {None} and not few[1].rows

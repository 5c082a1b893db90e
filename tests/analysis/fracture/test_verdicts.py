import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from towlab.analysis.fracture.grades import judge, requirement
from towlab.analysis.fracture.ranking import agreement, shift
from towlab.analysis.results import DataError, Estimate


@pytest.mark.parametrize(
    ("asked", "temperature", "mean"),
    [
        (("B",), 0, 27),
        (("e", 0.05, "transverse"), -40, 20),
        (("A", 0.06), 20, 34),
        (("A", 0.03), 20, None),
        (("dh 36", 0.0501), -20, 41),
        (("F40", 0.1, "transverse"), -60, 37),
        (("AH32", 0.07), 0, 38),
        (("D", 0.009, "longitudinal", 0.0075), -20, 22.5),
        (("D", 0.007, "longitudinal", 0.005), -20, 18),
        (("iiw d",), -20, 27.116),
    ],
)
def test_requirements(asked, temperature, mean):
    found = requirement(*asked)
    assert (found.temperature, found.mean) == (temperature, pytest.approx(mean, abs=1e-3))


@pytest.mark.parametrize(
    "asked",
    [("C",), ("D", 0.12), ("D", 0.02, "through-thickness"), ("D", 0.02, "transverse", 0.0025)],
)
def test_what_the_table_does_not_cover_is_refused(asked):
    with pytest.raises(DataError):
        requirement(*asked)


@pytest.mark.parametrize(
    ("energies", "status"),
    [
        ([27, 27, 27], "passed"),
        ([18.9, 31, 32], "passed"),
        ([18.8, 40, 40], "retest"),
        ([26, 26, 60], "retest"),
        ([20, 28, 28], "retest"),
        ([26, 26, 26], "failed"),
        ([10, 10, 90], "failed"),
        ([26, 26, 60, 25], "failed"),
        ([18, 26, 40, 30, 30, 30], "passed"),
        ([18, 26, 28, 28, 28, 28], "failed"),
        ([18, 40, 40, 18, 40, 40, 90, 90, 90], "failed"),
        ([50, 50], "undecided"),
    ],
)
def test_sets_and_retests(energies, status):
    assert judge(energies, 27, 0.7 * 27).status == status


@given(st.lists(st.integers(10, 45), min_size=6, max_size=6), st.integers(0, 5))
def test_a_tougher_bar_never_turns_a_pass_into_a_failure(energies, index):
    before = judge(energies, 27, 18.9).status
    energies[index] += 7
    assert before == "failed" or judge(energies, 27, 18.9).status == "passed"


def test_agreement_is_scipys_with_ties():
    a, b = np.random.default_rng(0).integers(0, 6, (2, 12)).astype(float)
    found = agreement(dict(enumerate(a)), dict(enumerate(b)))
    assert found.spearman == pytest.approx(stats.spearmanr(a, b).statistic)
    assert found.kendall == pytest.approx(stats.kendalltau(a, b).statistic)
    assert agreement({"A": 1, "B": 2}, {"A": 1, "B": 2}) is None


def test_a_shift_pairs_the_opposite_ends():
    assert shift(Estimate(0, -6, 4), Estimate(50, 47, 58)) == Estimate(50, 45, 60)

import numpy as np
import pandas as pd
import pytest

from tests.readers.samples import assert_is_the_sample, frame_of, library_table
from trimfill import TrimfillError

ESTIMATES, SE = np.array([0.5, 0.8, 1.6]), np.array([0.1, 0.2, 0.3])


def printed_only(measure, estimates=ESTIMATES, flag="IV", **columns):
    keys = {"id": "CD000009", "comparison.nr": 1, "outcome.nr": 1, "study.name": list("abc")}
    columns = {name.replace("_", "."): values for name, values in columns.items()}
    return pd.DataFrame(
        keys | {"outcome.flag": flag, "outcome.measure": measure, "effect": estimates, "se": SE} | columns
    )


def test_derived_columns_are_never_read(read):
    derived = {
        "yi": 9,
        "vi": 1,
        "measure": "probit",
        "effect.es": 9,
        "effect.se": 1,
        "z": 9,
        "SE": "x",
        "se": 1,
    }
    studies = read(frame_of(library_table()).assign(**derived))
    assert_is_the_sample(studies)
    assert set(studies.analysis_id) == {"CD000009-1.2"}


@pytest.mark.parametrize("z", [1.959964, 2.575829])
def test_the_interval_tells_a_ratio_from_a_difference_whatever_the_words(read, z):
    ratios = printed_only(
        "Difference", ci_lower=ESTIMATES / np.exp(z * SE), ci_upper=ESTIMATES * np.exp(z * SE)
    )
    differences = printed_only(
        "Hazard Ratio", ESTIMATES + 2, ci_lower=ESTIMATES + 2 - z * SE, ci_upper=ESTIMATES + 2 + z * SE
    )
    np.testing.assert_allclose(read(ratios)[["yi", "vi"]].T, [np.log(ESTIMATES), SE**2])
    np.testing.assert_allclose(read(differences).yi, ESTIMATES + 2)


@pytest.mark.parametrize(
    "words", ["Hazard Ratio", "Ratio of means", "adjusted HR", "Relative risk", "PETO_OR", "rr", "RateRatio"]
)
def test_without_an_interval_the_words_name_a_ratio(read, words):
    np.testing.assert_allclose(read(printed_only(words)).yi, np.log(ESTIMATES))


@pytest.mark.parametrize("words", ["Mean Difference", "Rate difference", "SMD", "Difference in duration"])
def test_or_a_difference(read, words):
    np.testing.assert_allclose(read(printed_only(words)).yi, ESTIMATES)


@pytest.mark.parametrize(
    "words", ["", "Effect", "Duration", "Days or weeks", "log Hazard Ratio", "Difference in ratios", "% OR"]
)
def test_or_leave_the_rows_out(read, words):
    with pytest.raises(TrimfillError, match=r"3 rows \(an estimate, with no interval or name to tell"):
        read(printed_only(words))


def test_a_negative_estimate_is_no_ratio(read):
    np.testing.assert_allclose(read(printed_only("Hazard Ratio", ESTIMATES - 1)).yi, ESTIMATES - 1)


def test_individual_patient_data_are_log_ratios(read):
    studies = read(printed_only("Exp[(O-E)/V]", flag="IPD"))
    np.testing.assert_allclose(studies[["yi", "vi"]].T, [np.log(ESTIMATES), SE**2])
    assert set(studies.measure) == {"O-E"}


def test_only_unpub_marks_a_study_as_unpublished(read):
    table = frame_of(library_table()).assign(**{"study.data_source": ["PUB", "UNPUB", "SOUGHT", "MIX", None]})
    assert read(table).published.tolist() == [True, False, True, True, pd.NA]

import dataclasses
import json

import numpy as np
import pytest

import trimfill
from trimfill import TrimfillError, trim_and_fill

YI, VI = [0.1, 0.5, 0.2, 0.9], [0.1, 0.2, 0.1, 0.4]


def test_the_public_api():
    assert sorted(trimfill.__all__) == [
        *("PooledEffect", "TrimFillResult", "TrimfillError", "TrimfillWarning"),
        *("adjust", "bias_tests", "fit_many", "read", "robma", "trim_and_fill"),
    ]
    assert all(getattr(trimfill, name).__doc__ for name in trimfill.__all__)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vi": VI[:3]}, "yi has 4 values but vi has 3"),
        ({"vi": [0.1, 0, 0.1, 0.1], "labels": list("abcd")}, r"study 2 \(b\): the variance is 0"),
        ({"vi": [0.1, 0.1, -1, 0.1]}, "study 3: the variance is -1"),
        ({"vi": [0.1, 0.1, 0.1, None]}, "study 4: the variance is missing"),
        ({"yi": [np.nan, 1, 2, 3]}, "study 1: the effect is missing"),
        ({"yi": [np.inf, 1, 2, 3]}, "study 1: .* too extreme"),
        ({"yi": [1, "two", 2, 3]}, "study 2: yi is 'two'"),
        ({"yi": 0.3}, "yi must be a sequence"),
        ({"vi": None, "sei": [1, -1, 1, 1]}, "study 2: the standard error is -1"),
        ({"sei": VI}, "either vi"),
        ({"yi": YI[:2], "vi": VI[:2]}, "2 usable studies, but at least 3"),
        ({"yi": np.zeros(50_001), "vi": np.ones(50_001)}, "over the limit of 50,000"),
        ({"estimator": "K0"}, "unknown estimator 'K0'"),
        ({"pool_method": "bayes"}, "unknown pool_method 'bayes'"),
        ({"side": "up"}, "unknown side 'up'"),
        ({"preset": "spss"}, "unknown preset 'spss'"),
        ({"level": 100}, "level must be"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"resamples": 10**9}, "resamples must be a whole number from 0 to 1,000,000"),
    ],
)
def test_bad_input_names_the_study_or_the_option(arguments, message):
    with pytest.raises(TrimfillError, match=message):
        trim_and_fill(**{"yi": YI, "vi": VI} | arguments)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ("auto", "DL", "DL")),
        ({"preset": "metafor"}, ("auto", "REML", "REML")),
        ({"preset": "stata"}, ("egger", "REML", "REML")),
        ({"preset": "meta"}, ("egger", "EE", "REML")),
        (
            {"preset": "meta", "method": "ebayes", "iter_method": "common", "side": "Right"},
            ("given", "EE", "PM"),
        ),
        ({"iter_method": "sjonkman", "pool_method": "mle"}, ("auto", "SJ", "ML")),
    ],
)
def test_the_most_specific_option_wins(options, expected):
    fit = trim_and_fill(YI, VI, **options)
    assert (fit.side_rule, fit.iter_method, fit.pool_method) == expected


@pytest.mark.parametrize("sign", [1, -1])
def test_imputed_studies_mirror_the_most_extreme_and_give_the_adjusted_effect(teachers, sign):
    fit = trim_and_fill(sign * teachers.yi, teachers.vi, labels=teachers.study)
    extreme = teachers.nlargest(3, "yi")
    assert fit.imputed.mirrors.tolist() == extreme.study.tolist()
    assert fit.imputed.yi.tolist() == pytest.approx((2 * fit.log.theta.iloc[-1] - sign * extreme.yi).tolist())
    filled = trim_and_fill([*fit.yi, *fit.imputed.yi], [*fit.vi, *fit.imputed.vi]).observed
    assert dataclasses.astuple(filled) == pytest.approx(dataclasses.astuple(fit.adjusted))


def test_a_result_is_frozen_and_converts(teachers):
    fit = trim_and_fill(teachers.yi, teachers.vi, level=90)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.k0 = 0
    assert json.loads(fit.to_json()) == fit.to_dict()
    assert (fit.to_dict()["k_observed"], fit.to_dict()["k_total"]) == (19, 22)
    assert fit.adjusted.ci_high == pytest.approx(fit.adjusted.theta + 1.644854 * fit.adjusted.se)
    assert fit.to_frame(eform=True).theta["adjusted"] == pytest.approx(np.exp(fit.adjusted.theta))
    assert "90% CI" in str(fit) and "<td>0.027</td>" in fit._repr_html_()
    assert "1.028" in fit.summary(eform=True)


def test_the_methods_sentence_names_the_estimator_side_and_models(teachers):
    sentence = trim_and_fill(teachers.yi, teachers.vi, estimator="R0", preset="meta").methods_sentence()
    for words in (
        "R0 estimator",
        "left side",
        "Egger",
        "equal-effects model for trimming",
        "restricted maximum",
    ):
        assert words in sentence


def test_the_iteration_limit_gives_the_last_pass(teachers):
    full, cut = (
        trim_and_fill(teachers.yi, teachers.vi, estimator="Q0", max_iter=limit) for limit in (100, 2)
    )
    assert (cut.status, cut.trace, cut.k0) == ("max_iter", full.trace[:2], full.trace[1])


def test_outliers_are_found_and_left_out(teachers):
    fit = trim_and_fill([*teachers.yi, 9], [*teachers.vi, 0.05], labels=[*teachers.study, "wild"])
    assert fit.residuals().query("outlying").study.tolist() == ["wild"]
    assert fit.without_outliers().adjusted == trim_and_fill(teachers.yi, teachers.vi).adjusted


def test_twenty_thousand_studies_give_the_number_suppressed():
    yi = np.sort(np.random.default_rng(3).normal(0, 1, 20_200))[200:]
    assert trim_and_fill(yi, np.ones(len(yi)), side="left", estimator="R0").k0 == pytest.approx(200, abs=60)

"""The P value of k0 against redrawn trials."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from trimfill import TrimfillError, TrimfillWarning, fit_many, trim_and_fill
from trimfill.methods import p_values
from trimfill.methods.effect_sizes import MEASURES
from validation.designs import Design
from validation.levels import k0_p_values

RARE = Design(30, -0.7, 0, (0.03, 0.15), (15, 150))


@pytest.mark.parametrize(
    ("design", "side"),
    [
        (RARE, "auto"),
        (RARE, "right"),
        (Design(60, 1.2, 0, arms=(5, 30)), "left"),
        (Design(60, -1.2, 0.3, (0.02, 0.1), (20, 200)), "right"),
    ],
)
def test_it_holds_its_level_where_the_papers_resampling_does_not(design, side):
    found = k0_p_values(design.draw(500), side, 99).query("estimator == 'L0'")
    assert 0.04 < (found.p_redrawn <= 0.1).mean() <= 0.14 < (found.p_resampled <= 0.1).mean()


def test_it_sees_suppression():
    trials = Design(40, 0, 0, (0.2, 0.5)).draw(100)
    published = trials[trials.groupby("analysis_id").yi.rank() > 12]
    assert (k0_p_values(published, "left", 99).query("estimator == 'R0'").p_redrawn <= 0.1).mean() > 0.7


def test_the_stated_error_is_that_between_seeds():
    trials = RARE.draw(150)
    one, other = (
        k0_p_values(trials.assign(analysis_id=trials.analysis_id + tag), "auto", 1000).p_redrawn
        for tag in "ab"
    )
    middle = ((one + other) / 2)[(one < 1) & (other < 1)]
    errors = (one - other)[middle.index] / middle.map(lambda p: 2**0.5 * p_values.redrawn_error(p, 1000))
    assert p_values.redrawn_error(0.1, 1000) == pytest.approx(np.sqrt(0.1 * 0.9 / 200))
    assert len(errors) > 80 and 0.7 < errors.std() < 1.4 and abs(errors.mean()) < 0.4


def test_the_drawing_stops_by_the_rule_in_the_manual(monkeypatch):
    drawn, of_twins = [], p_values._k0_of_twins
    monkeypatch.setattr(p_values, "_k0_of_twins", lambda *given: drawn.append(of_twins(*given)) or drawn[-1])
    stops = []
    for seed, most in product(range(60), (45, 400)):
        drawn.clear()
        trials = RARE.draw(1, seed)
        fit = trim_and_fill(trials.yi, trials.vi, trials=trials, resamples=most)
        if fit.k0:
            as_extreme = 0
            for tried, k0 in enumerate(np.concatenate(drawn, axis=2)[0, 1], 1):
                as_extreme += k0 >= fit.k0
                if stopped := as_extreme >= min(10 + tried / 15, 20):
                    break
            assert fit.p_redrawn == (as_extreme / tried if stopped else (as_extreme + 1) / (most + 1))
            stops.append(stopped)
    assert 0 < sum(stops) < len(stops)


def test_a_single_fit_gives_the_p_value_of_a_batch(monkeypatch, teachers):
    parts = [RARE.draw(3, 1), teachers.assign(analysis_id="t"), Design(9, 1, 0.2, arms=(5, 30)).draw(3, 2)]
    studies = pd.concat(parts)
    monkeypatch.setattr(p_values, "_STUDIES_AT_A_TIME", 50)
    together = k0_p_values(studies, "auto", 120).query("estimator == 'Q0'").set_index("analysis_id").p_redrawn
    assert np.isnan(together.pop("t")) and together.nunique() > 3
    assert (
        (together == 1) >= (fit_many(studies, estimator="Q0").query("analysis_id != 't'").k0 == 0).values
    ).all()
    for name, p in together.items():
        own = studies[studies.analysis_id == name]
        assert (
            trim_and_fill(
                own.yi, own.vi, trials=own, estimator="Q0", resamples=120, analysis_id=name
            ).p_redrawn
            == p
        )


def test_outliers_take_their_trials_with_them():
    trials = Design(12, 0.3, 0, (0.2, 0.5)).draw(1, 3)
    wild = Design(3, 3, 0, (0.2, 0.5)).draw(1)[:1]
    both = pd.concat([wild, trials], ignore_index=True)
    fit, rest = (
        trim_and_fill(each.yi, each.vi, trials=each, resamples=60, estimator="Q0") for each in (both, trials)
    )
    assert rest.p_redrawn < 1 and fit.without_outliers().p_redrawn == rest.p_redrawn


def test_trials_that_do_not_fit_the_effects():
    trials = RARE.draw(1)
    assert trim_and_fill(trials.yi, trials.vi, resamples=9).p_redrawn is None
    with pytest.warns(TrimfillWarning, match="no p_redrawn"):
        assert trim_and_fill(trials.yi + 1, trials.vi, trials=trials, resamples=9).p_redrawn is None
    with pytest.raises(TrimfillError, match="the lengths differ"):
        trim_and_fill(trials.yi, trials.vi, trials=trials[1:])
    with pytest.raises(TrimfillError, match="trials must be a frame"):
        trim_and_fill(trials.yi, trials.vi, trials=[1])


@pytest.mark.parametrize("events2", [[0, 0, 0, 0, 0], [20, 30, 400, 10**6, 2]])
def test_an_arm_with_no_events_or_only_events_throughout(events2):
    sizes = np.array([20, 30, 400, 10**6, 2.0])
    arms = {"events1": np.array([9, 5, 3, 1, 1.0]), "n1": sizes, "events2": np.array(events2), "n2": sizes}
    yi, vi = MEASURES["logOR"].effects(*arms.values())
    found = [
        trim_and_fill(yi, vi, trials=arms, side=side, resamples=20).p_redrawn for side in ("left", "right")
    ]
    assert 0 < min(found) <= max(found) <= 1

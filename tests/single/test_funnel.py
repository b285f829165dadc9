import numpy as np
import pytest
from matplotlib.figure import Figure

from trimfill import TrimfillError, trim_and_fill
from trimfill.style import save


@pytest.fixture
def fit(teachers):
    return trim_and_fill(teachers.yi, teachers.vi, analysis_id=r"cost in $\undefined{ and $")


@pytest.mark.parametrize(("y", "power"), [("se", 0.5), ("precision", -0.5)])
def test_it_draws_the_studies_the_imputed_ones_and_both_effects(fit, y, power):
    drawn = {
        artist.get_label(): artist
        for artist in fit.funnel(Figure().subplots(), y=y, contours=True).get_children()
    }
    np.testing.assert_allclose(drawn["Studies (19)"].get_offsets().T, [fit.yi, np.power(fit.vi, power)])
    np.testing.assert_allclose(drawn["Imputed (3)"].get_offsets().T, [fit.imputed.yi, fit.imputed.vi**power])
    assert drawn["Observed: 0.0893"].get_xdata()[0] == fit.observed.theta
    assert (
        next(each for label, each in drawn.items() if label.startswith("Adjusted")).get_xdata()[0]
        == fit.adjusted.theta
    )
    assert {"P < 0.1", "P < 0.05", "P < 0.01", "Pseudo 95% limits"} <= set(drawn)


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_pair_is_saved_with_a_dollar_as_text(fit, tmp_path, kind, start):
    figure = fit.funnel_pair(eform=True)
    save(figure, tmp_path / f"pair.{kind}")
    assert (tmp_path / f"pair.{kind}").read_bytes().startswith(start)
    assert [ax.get_title() for ax in figure.axes] == ["Observed", "Filled by L0, on the left"]


def test_a_bad_option_is_named(fit):
    with pytest.raises(TrimfillError, match="unknown y 'weight'"):
        fit.funnel(Figure().subplots(), y="weight")

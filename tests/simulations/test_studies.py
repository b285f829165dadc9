import pandas as pd
import pytest

from tests.support import execute, setting


def test_duval_and_tweedies_tables_reproduce(tmp_path):
    execute("trimfill", "simulate", "duval-tweedie", "--out", tmp_path, "--cores", 1)
    folder = tmp_path / "duval-tweedie"
    assert pd.read_csv(folder / "agreement.csv").compared.tolist() == [108, 144, 40]
    # docs/simulations.md names this cell.
    assert pd.read_csv(folder / "disagreements.csv").figure.tolist() == ["N = 50, k0 = 10, none, upper limit"]
    table_3 = pd.read_csv(folder / "table_3.csv").dropna(subset="published")
    assert len(table_3) == 33 and (table_3.exact + 1e-9).round(3).tolist() == table_3.published.tolist()
    assert "Simulated data" in (folder / "power.svg").read_text()


@pytest.mark.slow
def test_some_of_lins_designs_reproduce(tmp_path):
    grid = {"studies": [50], "suppressed": [0.4], "smd_effects": [0], "smd_taus": [0], "log_or_effects": [0]}
    grid |= {"log_or_taus": [0], "control_risks": [[0.3, 0.7]]}
    changes = setting(**{f"lin.{key}": value for key, value in grid.items()})
    execute("trimfill", "simulate", "lin", *changes, "--out", tmp_path, "--cores", 1)
    cells = pd.read_csv(tmp_path / "lin" / "cells.csv")
    assert len(cells) == 4 * (8 + 17)
    z = pd.concat([cells.resampled_z, cells.theoretical_z]).dropna()
    assert len(z) > 80 and z.abs().max() < 3
    assert (tmp_path / "lin" / "power_logor_50.png").exists()

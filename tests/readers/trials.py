"""Eight invented trials in every form, from which tests make tables under any header."""

from pathlib import Path

import numpy as np
import pandas as pd

N1, N2 = np.array([[120, 45, 260, 80, 33, 150, 64, 210], [118, 50, 255, 77, 35, 160, 60, 190]])
E1, E2 = np.array([[20, 6, 70, 9, 3, 41, 8, 30], [35, 17, 88, 25, 14, 38, 21, 61]])
LOG_OR = np.log(E1 * (N2 - E2) / (E2 * (N1 - E1)))
SE = np.sqrt(1 / E1 + 1 / (N1 - E1) + 1 / E2 + 1 / (N2 - E2))
O_E = E1 - N1 * (E1 + E2) / (N1 + N2)
PETO_V = N1 * N2 * (E1 + E2) * (N1 + N2 - E1 - E2) / ((N1 + N2) ** 2 * (N1 + N2 - 1))
MEAN1, MEAN2 = 12 + LOG_OR, 10 + SE
SD1, SD2 = 2 + SE, 3 - SE
R = np.array([0.12, 0.25, 0.18, 0.44, 0.51, 0.07, 0.36, 0.21])

COLUMNS = {
    "y": LOG_OR,
    "se": SE,
    "v": SE**2,
    "low": LOG_OR - 1.959964 * SE,
    "high": LOG_OR + 1.959964 * SE,
    "or": np.exp(LOG_OR),
    "or_se": np.exp(LOG_OR) * SE,
    "or_low": np.exp(LOG_OR - 1.959964 * SE),
    "or_high": np.exp(LOG_OR + 1.959964 * SE),
    "e1": E1,
    "n1": N1,
    "rest1": N1 - E1,
    "e2": E2,
    "n2": N2,
    "rest2": N2 - E2,
    "m1": MEAN1,
    "sd1": SD1,
    "sem1": SD1 / np.sqrt(N1),
    "m2": MEAN2,
    "sd2": SD2,
    "sem2": SD2 / np.sqrt(N2),
    "r": R,
    "z": np.arctanh(R),
    "vz": 1 / (N1 - 3),
    "o_e": O_E,
    "peto_v": PETO_V,
    "peto": np.exp(O_E / PETO_V),
    "dummy": E1 % 2,
    "whole": E1 % 3 + 1,
    "half": np.repeat([1, 2], 4),
    "one": np.ones(8, int),
    "word": ["fixed"] * 8,
}
EFFECTS = {
    "logOR": (LOG_OR, SE**2),
    "MD": (MEAN1 - MEAN2, SD1**2 / N1 + SD2**2 / N2),
    "ZCOR": (np.arctanh(R), 1 / (N1 - 3)),
    "PLO": (np.log(E1 / (N1 - E1)), 1 / E1 + 1 / (N1 - E1)),
    "IRR": (np.log(E1 / N1 / (E2 / N2)), 1 / E1 + 1 / E2),
    "O-E": (O_E / PETO_V, 1 / PETO_V),
}


def write_table(path: Path, layout: str, **more) -> Path:
    """`layout` lists NAME=CONTENT, with commas between."""
    pairs = [each.split("=") for each in layout.split(",")]
    frame = pd.DataFrame({i: COLUMNS[content] for i, (_, content) in enumerate(pairs)})
    frame.set_axis([name for name, _ in pairs], axis=1).assign(**more).to_csv(path, index=False)
    return path

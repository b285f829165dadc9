import pandas as pd
import pyarrow.parquet as pq
import pytest

from tests.support import read_quietly
from trimfill import fit_many
from trimfill.corpus.supplied import simulated


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    (block,), path = simulated.blocks(1), tmp_path_factory.mktemp("corpus") / "corpus.parquet"
    rows, truth = simulated.simulate(1, *block)
    pq.write_table(rows, path)
    return read_quietly(path, min_studies=5), truth.to_pandas()


def test_ingest_finds_the_papers_numbers(corpus):
    binary = corpus[0].groupby("analysis_id").events1.first().notna()
    assert (binary.sum(), (~binary).sum()) == (18_562, 11_370)


def test_the_truth_is_about_the_studies(corpus):
    studies, truth = corpus
    fits = fit_many(studies.drop(columns="side").merge(truth[["analysis_id", "side"]]), estimator="R0")
    both = fits.merge(truth, on="analysis_id", suffixes=("", "_true"))
    assert (both.k0_true > 0).mean() == pytest.approx(0.25, abs=0.01)
    assert both.query("k0_true > 0")[["k0", "k0_true"]].corr().iloc[0, 1] > 0.5


def test_the_seed_fixes_it():
    first, again, other = (simulated.simulate(seed, 0, 20, 20)[0] for seed in (1, 1, 2))
    assert first == again and first != other


def test_it_is_shaped_like_the_real_corpus(corpus, reference_data):
    def shape(studies, key):
        binary = studies.dropna(subset="events1")
        zero_cells = ((binary.events1 == 0) | (binary.events2 == 0)).mean()
        return [
            studies.groupby(key).size().median(),
            binary.n1.median(),
            (binary.events2 / binary.n2).median(),
            zero_cells,
        ]

    real = pd.read_csv(reference_data / "reference" / "studies.csv.gz")
    assert shape(corpus[0], "analysis_id") == pytest.approx(shape(real, "ma"), rel=0.25)

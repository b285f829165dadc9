"""The medians of Bartoš et al. (2024), from the fields corpus as a run reads it with `min_studies: 3`."""

import pyarrow as pa
import pytest

from trimfill.corpus.intake import Intake
from trimfill.corpus.selection import select
from trimfill.corpus.sources import find_sources
from trimfill.corpus.supplied.catalogue import collection_of
from trimfill.methods.robma import robma
from trimfill.readers.options import ReadOptions


@pytest.mark.parametrize(
    ("field", "analyses", "without_bias_models", "with_them"),
    [("economics", 327, 0.999, 0.297), ("psychology", 596, 0.989, 0.557), ("environment", 199, 0.998, 0.707)],
)
@pytest.mark.slow
def test_the_median_probability_of_an_effect(reference_data, field, analyses, without_bias_models, with_them):
    mappings, blocks, accounts = collection_of("fields").mappings, [], []
    for source in find_sources([reference_data / "data" / "fields"]):
        if (mapping := mappings[source.name]).describes == {"field": field}:
            accounts += Intake(ReadOptions(), blocks.append).read(source, source.name, "", mapping)
    averaged = robma(select(pa.concat_tables(blocks), accounts, 3, {}).studies.to_pandas())
    assert len(averaged) == analyses and set(averaged.prior_scale) == {0.5}
    medians = averaged[["prob_effect_no_bias", "prob_effect"]].median().tolist()
    assert medians == pytest.approx([without_bias_models, with_them], abs=0.01)

"""`side: benefit`: the side from a review's own labels."""

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import trimfill
from tests.readers import samples
from tests.support import read_quietly
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.options import FitOptions
from trimfill.methods.trials import part_of
from trimfill.methods.twins import matched_twins
from trimfill.readers.cochrane.benefit import missing_side

TAGS = ("GROUP_LABEL_1", "GROUP_LABEL_2", "GRAPH_LABEL_1", "GRAPH_LABEL_2")
# Every distinct set of labels in data/revman5, in small letters, and the side on which studies would be
# missing (model-labelled). None of these outcomes swaps its events, so one is made to, further down.
REAL = """\
antibiotics | placebo | favours antibiotics | favours placebo | right
treatment | control | favours ah-d | favours control | right
treatment | control | favours ah-an | favours control | right
an-d | control | favours an-d | favours control | right
ah-an-d | control | favours ah-an-d | favours control | right
ranibizumab | laser | favours laser | favours ranibizumab | left
higher fluoride | lower fluoride | favours higher fluoride | favours lower fluoride | right
favours higher fluoride | lower fluoride | favours higher fluoride | favours lower fluoride | right
favours higher fluoride | favours lower fluoride | favours higher fluoride | favours lower fluoride | right
favours antimicrobial | control | favours antimicrobial | favours control | right
antimicrobial | control | favours antimicrobial | favours control | right
azithromycin | ciprofloxacin | favours azithromycin | favours ciprofloxacin | right
azithromycin | erythromycin | favours azithromycin | favours erythromycin | right
tetracycline | doxycycline | favours tetracycline | favours doxycycline | right
tetracycline | quinolone | favours tetracycline | favours quinolone | right
tetracycline | tmp-smx | favours tetracycline | favours tmp-smx | right
tetracycline | chloramphenicol | favours tetracycline | favours chloramphenicol | right
tetracycline | furazolidone | favours tetracycline | favours furazolidone | right
doxycycline | quinolone | favours doxycycline | favours quinolone | right
doxycycline | quinolone | favours doxycycline | favours others | right
tmp-smx | erythromycin | favours tmp-smx | favours erythromycin | right
short duration | long duration | short duration | long duration | none
intervention | comparator | favours intervention | favours comparator | right
experimental | control | favours experimental | favours control | right
1st intervention | 2nd intervention | favours 2nd intervention | favours 1st intervention | left
1st intervention | 2nd intervention | favours 1st intervention | favours 2nd intervention | right
os-iui | em | favours em | favours os-iui | left
os-iui | os | favours os-iui | favours os | right
os-iui | iui | favours osiui | favours iui | right
ivf/icsi | iui | favours ivf/icsi | favours iui | right
ivf/icsi | os-iui | favours ivf/icsi | favours os-iui | right
2nd intervention | 1st intervention | favours 2nd intervention | favours 1st intervention | right
i1st | 2nd | favours 1st intervention | favours 2nd intervention | right
5-asa | placebo | favours 5-asa | favours placebo | right
5-asa | adalimumab | favours 5-asa | favours adalimumab | right
5-asa | purine analogues | favours 5-asa | favours purine analogues | right
azathioprine | mesalamine | favours azathioprine | favours mesalamine | right
corticosteroids | placebo | favours corticosteroids | favours placebo | right
infliximab | adalimumab | favours infliximab | favours adalimumab | right
infliximab | purine analogues | favours infliximab | favours purine analogues | right
probiotics | placebo | favours probiotics | favours placebo | right
purine analogues | placebo | favours purine analogues | favours placebo | right
purine analogues | adalimumab | favours purine analogues | favours adalimumab | right
sulfasalazine | placebo | favours sulfasalazine | favours placebo | right
sulfasalazine+ c/steroids | placebo | favours sulfasalazine+c/s | favours placebo | right
4.0 g/d | 2.4 g/d | favours 4.0 g/d | favours 2.4 g/d | right
infliximab | placebo | favours infliximab | favours placebo | right
favours 4.0 g/d | 2.4 g/d | favours 4.0 g/d | favours 2.4 g/d | right
synbiotic | placebo | favours synbiotic | favours placebo | right
paracetamol | standard treatment | favours paracetamol | favours std. treatment | right
immunoglobulins | standard treatment | favours immunoglobulins | favours std. treatment | right
heparin | control | favours heparin | favours std. treatment | right
pentoxifylline | control | favours pentoxifylline | favours std. treatment | right
"""
INVENTED = """\
Drug | Placebo | Favors [experimental] | Favors [control] | right
Drug | Placebo | Placebo better | Drug better | left
Drug | Placebo | In favour of the drug |  | right
Prevention | Treatment | Favours treatment | Favours prevention | left
Steroid | Control | Favours no steroid | Favours others | none
Experimental | Control | Favours aspirin | Favours heparin | none
Drug | Placebo | Favours placebo | Favours control | none
Drug | Placebo | Favours drug | Favours drug | none
Drug | Placebo | More with drug | More with placebo | none
Placebo | Drug | Favours placebo | Favours drug | none
High dose | Low dose | Favours dose | Favours neither | none
CD4+ | CD4- | Favours CD4- | Favours CD4+ | none
Drug | Placebo |  |  | none
"""


def cases(text):
    rows = ([cell.strip() for cell in line.split("|")] for line in text.splitlines())
    return {tuple(labels): side.replace("none", "") for *labels, side in rows}


def sides_by_outcome(studies):
    outcomes = studies.analysis_id.str.extract(r"(.*-\d+\.\d+)")[0]
    return studies.benefit_side.fillna("").groupby(outcomes).agg(set).to_dict()


def test_invented_labels():
    assert {labels: missing_side(*labels) for labels in cases(INVENTED)} == cases(INVENTED)


def test_every_set_of_labels_in_the_real_reviews(reference_data):
    folder, labels = reference_data / "data" / "revman5", {}
    for path in folder.iterdir():
        for outcome in etree.parse(path).xpath("//COMPARISON/*[GRAPH_LABEL_1]"):
            name = f"{path.name[:8]}-{outcome.getparent().get('NO')}.{outcome.get('NO')}"
            labels[name] = tuple(outcome.findtext(tag).lower() for tag in TAGS)
    expected = cases(REAL)
    assert len(labels) == 263 and set(labels.values()) == set(expected)
    assert {each: missing_side(*each) for each in expected} == expected
    found = sides_by_outcome(read_quietly(folder, benefit=True))
    assert len(found) > 80 and found == {name: {expected[labels[name]]} for name in found}


@pytest.mark.parametrize(
    ("declared", "printed", "measure", "side"),
    [
        ("NO", False, None, "right"),
        ("YES", True, None, "left"),
        ("NO", True, None, "left"),
        ("YES", False, None, "left"),
        ("YES", True, "review", "right"),
    ],
)
def test_swapped_events(reference_data, tmp_path, declared, printed, measure, side):
    """The antibiotics are favoured on the left. A plot of non-events mirrors ours, unless we swap too."""
    tree = etree.parse(reference_data / "data" / "revman5" / "CD000023StatsDataOnly.rm5")
    outcome = tree.find(".//DICH_OUTCOME")
    outcome.set("SWAP_EVENTS", declared)
    for study in outcome.iter("DICH_DATA") if printed else ():
        for arm in "12":
            study.set(f"EVENTS_{arm}", str(int(study.get(f"TOTAL_{arm}")) - int(study.get(f"EVENTS_{arm}"))))
    tree.write(tmp_path / "CD000023.rm5")
    studies = read_quietly(tmp_path, measure=measure, benefit=True).query("analysis_id == 'CD000023-1.1'")
    assert set(studies.benefit_side) == {side}
    if printed or declared == "NO":  # they do help, so the side is opposite to the effect
        assert (studies.yi.median() < 0) == (side == "right")


def test_a_data_package_and_a_csv_export(reference_data, tmp_path):
    folder = reference_data / "data" / "data-package"
    settings = pd.read_csv(next(folder.rglob("*settings.csv")))
    names = (
        "CD016297-" + settings["Analysis group"].astype(str) + "." + settings["Analysis number"].astype(str)
    )
    placebo_on_left = dict(zip(names, settings["Graph label (left)"].str.endswith("placebo"), strict=True))
    found = sides_by_outcome(read_quietly(folder, benefit=True))
    assert found == {name: {"left" if placebo_on_left[name] else "right"} for name in found}
    assert set().union(*found.values()) == {"left", "right"}
    export = read_quietly(reference_data / "data" / "small" / "Fleiss1993_CR.csv", benefit=True)
    assert set(export.benefit_side) == {"right"}


def test_a_packages_settings_may_say_that_events_are_swapped(tmp_path):
    header, *rows = samples.data_rows()
    pd.DataFrame(rows, columns=header).to_csv(tmp_path / "CD000001-data-rows.csv", index=False)
    (tmp_path / "CD000001-overall-estimates-and-settings.csv").write_text(
        "Analysis group,Analysis number,Data type,Swap event and non-event,Graph label (left)\n"
        "1,2,Dichotomous,true,Favours [experimental]\n"
    )
    assert set(read_quietly(tmp_path, benefit=True).benefit_side) == {"left"}


@pytest.fixture
def labelled(many):
    told = {"sim01": "left", "sim02": "right", "sim03": "left"}
    return many.assign(benefit_side=many.analysis_id.map(told), side=many.analysis_id.map({"sim03": "right"}))


def test_the_users_side_comes_first_then_the_labels_then_auto(labelled):
    fits = trimfill.fit_many(labelled, side="benefit", resamples=50)
    given = labelled.assign(side=labelled.side.fillna(labelled.benefit_side)).drop(columns="benefit_side")
    expected = trimfill.fit_many(given, resamples=50)
    expected.loc[expected.analysis_id.isin(["sim01", "sim02"]), "side_rule"] = "benefit"
    pd.testing.assert_frame_equal(fits, expected)
    assert set(fits.side_rule) == {"given", "benefit", "auto"}
    assert "benefit" not in set(trimfill.fit_many(labelled).side_rule)


def test_twins_keep_the_side_that_the_labels_gave(labelled):
    batch = batch_of_frame(labelled)
    twin = next(matched_twins(part_of(batch, np.ones(len(batch), bool)), FitOptions(side="benefit"), 1))
    assert twin.rules("benefit")[batch.ids.get_indexer(["sim01", "sim02", "sim04"])].tolist() == [0, 1, 2]


def test_without_labels_the_functions_warn_and_use_auto(many, teachers):
    with pytest.warns(trimfill.TrimfillWarning, match="the rule auto was used"):
        assert trimfill.fit_many(many, side="benefit").equals(trimfill.fit_many(many))
    with pytest.warns(trimfill.TrimfillWarning, match="the rule auto was used"):
        assert trimfill.trim_and_fill(teachers.yi, teachers.vi, side="benefit").k0 == 3

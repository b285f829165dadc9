from typing import NamedTuple


class Drawing(NamedTuple):
    """`drawn_by` is a module of src/trimfill/report/figures. It draws from the tallies of `questions`."""

    title: str
    drawn_by: str
    questions: list
    settings: list = []
    when: bool = True


HAS_PLANTED = SETTINGS["planted"] > 0
K0_QUESTIONS = ["missing_studies", "excess"] if HAS_TWINS else ["missing_studies"]

# The key names the rule, and without `_figure` the figure. `histograms` in common.smk asks for the first two.
DRAWINGS = {
    "histograms_binary": Drawing(
        "Drawing binary histograms", "histograms", K0_QUESTIONS, ["twins"], when=False
    ),
    "histograms_non_binary": Drawing(
        "Drawing non-binary histograms", "histograms", K0_QUESTIONS, ["twins"], when=False
    ),
    "test_agreement": Drawing(
        "Drawing the tests' agreement", "test_agreement", ["asymmetry"], ["bias_alpha", "hybrid_resamples"]
    ),
    "audit_choices": Drawing("Drawing the audit", "audit_choices", ["choices"]),
    "controls_figure": Drawing("Drawing observed and expected", "controls", ["excess"], when=HAS_TWINS),
    "caliper_figure": Drawing("Drawing the z values", "caliper", ["caliper"], ["twins"], when=HAS_CALIPER),
    "breakdown_figure": Drawing("Drawing the groups", "breakdown", ["breakdown"], when=SETTINGS["breakdown"]),
    "planted_figure": Drawing(
        "Drawing the planted biases",
        "planted",
        ["planted"],
        ["planted", "level", "alpha", *METHOD_KEYS],
        when=HAS_PLANTED,
    ),
}

for rule_name, drawing in DRAWINGS.items():

    rule:
        """Drawing a figure"""
        name:
            rule_name
        input:
            flow=path(FLOW),
            summaries=[tallies(question) for question in drawing.questions],
        output:
            **figure(rule_name.removesuffix("_figure"), when=drawing.when),
        log:
            log_of(rule_name),
        localrule: True
        params:
            uses(*drawing.settings),
            title=drawing.title,
            drawn_by=drawing.drawn_by,
        run:
            STUDY.run(rule, input, output, threads, stages.figure.draw, getattr(figures, params.drawn_by))

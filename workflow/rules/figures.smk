from typing import NamedTuple


class Drawing(NamedTuple):
    """A figure is drawn from the tallies of its `questions`."""

    title: str
    questions: list
    settings: list = []
    when: bool = True


HAS_PLANTED = SETTINGS["planted"] > 0
K0_QUESTIONS = ["missing_studies", "excess"] if HAS_TWINS else ["missing_studies"]

# The key names the rule, and without `_figure` the figure. `histograms` in common.smk asks for the first two.
DRAWINGS = {
    "histograms_binary": Drawing("Drawing binary histograms", K0_QUESTIONS, ["twins"], when=False),
    "histograms_non_binary": Drawing("Drawing non-binary histograms", K0_QUESTIONS, ["twins"], when=False),
    "test_agreement": Drawing(
        "Drawing the tests' agreement", ["asymmetry"], ["bias_alpha", "hybrid_resamples"]
    ),
    "audit_choices": Drawing("Drawing the audit", ["choices"]),
    "controls_figure": Drawing("Drawing observed and expected", ["excess"], when=HAS_TWINS),
    "caliper_figure": Drawing("Drawing the z values", ["caliper"], ["twins"], when=HAS_CALIPER),
    "breakdown_figure": Drawing("Drawing the groups", ["breakdown"], when=SETTINGS["breakdown"]),
    "planted_figure": Drawing(
        "Drawing the planted biases",
        ["planted"],
        ["planted", "level", "alpha", *METHOD_KEYS],
        when=HAS_PLANTED,
    ),
}

for rule_name, drawing in DRAWINGS.items():
    figure_name = rule_name.removesuffix("_figure")

    rule:
        """Drawing a figure"""
        name:
            rule_name
        input:
            flow=path(FLOW),
            summaries=[tallies(question) for question in drawing.questions],
        output:
            **figure(figure_name, when=drawing.when),
        log:
            log_of(rule_name),
        localrule: True
        params:
            uses(*drawing.settings),
            title=drawing.title,
            # A module of src/trimfill/report/figures.
            drawn_by="histograms" if figure_name.startswith("histograms") else figure_name,
        run:
            STUDY.run(rule, input, output, threads, stages.figure.draw, getattr(figures, params.drawn_by))

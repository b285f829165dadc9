"""Draw a run's figures from its tallies."""

from trimfill.engine.context import Context
from trimfill.report.figures import all_figures
from trimfill.stages.summaries import load_summary
from trimfill.style import save_for_screen_and_print


def run(context: Context) -> str:
    folder = context.staging() / "figures"
    for name, figure in all_figures(load_summary(context)):
        save_for_screen_and_print(figure, folder, name)
    context.publish(folder)
    return ""

"""Draw one figure from the summaries that its rule names."""

from types import ModuleType

from trimfill.engine.context import Context
from trimfill.style import house_style, save_for_screen_and_print
from trimfill.summaries.summary import Flow, Summary


def draw(context: Context, drawing: ModuleType) -> str:
    """`drawing` is a module of `report.figures`."""
    name, staging = context.output("svg").stem, context.staging()
    summary = Summary.of(Flow.at(context.input("flow")), context.settings.values, context.inputs["summaries"])
    with house_style():
        figure = drawing.draw(summary, name)
    save_for_screen_and_print(figure, staging, name)
    context.move_into_place(staging)
    return ""

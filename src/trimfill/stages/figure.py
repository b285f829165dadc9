"""Draw one figure from the summaries that its rule names."""

from trimfill.engine.context import Context
from trimfill.style import house_style, save_for_screen_and_print
from trimfill.summaries.summary import Summary


def run(context: Context) -> str:
    name, staging = context.outputs[0].stem, context.staging()
    with house_style():
        figure = context.subject.draw(Summary.among(context.inputs, context.settings.values), name)
    save_for_screen_and_print(figure, staging, name)
    context.deliver(staging)
    return ""

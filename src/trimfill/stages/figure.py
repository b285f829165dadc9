"""Draw one figure from the summaries that its rule names."""

from importlib import import_module

from trimfill.engine.context import Context
from trimfill.engine.files import deliver
from trimfill.style import house_style, save_for_screen_and_print
from trimfill.summaries.summary import Summary


def run(context: Context) -> str:
    name, staging = context.outputs[0].stem, context.staging()
    drawing = import_module(f"trimfill.{context.stage.of}")
    with house_style():
        figure = drawing.draw(Summary.among(context.inputs, context.settings.values), name)
    save_for_screen_and_print(figure, staging, name)
    deliver(staging, context.outputs)
    return ""

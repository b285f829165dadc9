"""Run a simulation study: one Dask task for each design, then its tables and figures in one folder."""

from functools import partial
from importlib import import_module
from types import ModuleType

from trimfill.engine.context import Context
from trimfill.engine.files import write_text
from trimfill.methods.own_methods import failure_notes
from trimfill.simulations.monte_carlo import MARK
from trimfill.style import house_style, save_for_screen_and_print
from trimfill.tables import formats

# The tables that the closing message shows, where a study has them.
_SHOWN = ("agreement", "contest")


def simulate(context: Context, study: ModuleType) -> str:
    """`study` has the designs and simulates them. Its `_report` module makes the tables and figures."""
    settings, report = context.settings.values, import_module(f"{study.__name__}_report")
    designs = study.designs_of(settings)
    tasks = [partial(study.simulate, design, settings) for design in designs]
    # A user's own method is plain Python, so only processes can run it side by side.
    results = context.spread(
        tasks, list(map(study.work_of, designs)), holds_the_gil=bool(settings.get("methods"))
    )
    outcomes = dict(zip(designs, results, strict=True))
    context.notes += failure_notes(each for result in results for each in getattr(result, "failures", ()))

    folder = context.staging() / context.output("folder").parent.name
    tables = {each.name: each.marked(MARK) for each in report.tables(outcomes, settings)}
    formats.write_tables(list(tables.values()), folder)
    (folder / formats.WORKBOOK).write_bytes(formats.as_workbook(list(tables.values())))
    with house_style():
        for name, figure in report.figures(outcomes, settings):
            save_for_screen_and_print(figure, folder, name)
    context.publish(folder)
    shown = [formats.as_text(each) for each in tables.values() if each.name in _SHOWN and each.rows]
    where = f"The tables and figures, all from simulated data, are in {context.out / folder.name}."
    write_text(context.output("closing"), said := "\n" + "\n\n".join([*shown, *context.notes, where]))
    return f"{len(designs):,} designs\n{said}"

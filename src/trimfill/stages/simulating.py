"""Run a simulation study: one Dask task for each design, then its tables and figures in one folder."""

from functools import partial
from types import ModuleType

from trimfill.engine.context import Context
from trimfill.engine.scheduling import run_tasks
from trimfill.simulations.published import MARK
from trimfill.style import house_style, save_for_screen_and_print
from trimfill.tables import formats


def run_study(context: Context, study: ModuleType, report: ModuleType) -> str:
    settings = context.made_with
    designs = study.designs_of(settings)
    tasks = [partial(study.simulate, design, settings) for design in designs]
    outcomes = dict(zip(designs, run_tasks(context, tasks, list(map(study.work_of, designs))), strict=True))

    folder = context.staging() / context.stage.replace("_", "-")
    tables = {each.name: each.marked(MARK) for each in report.tables(outcomes, settings)}
    formats.write_tables(list(tables.values()), folder)
    with house_style():
        for name, figure in report.figures(outcomes, settings):
            save_for_screen_and_print(figure, folder, name)
    context.publish(folder)
    comparison = [formats.as_text(tables["agreement"])] if tables["agreement"].rows else []
    where = f"The tables and figures, all from simulated data, are in {context.out / folder.name}."
    context.facts["closing"] = "\n\n".join([*comparison, where])
    return f"{len(designs):,} designs"

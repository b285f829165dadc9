"""Lin's simulation study."""

from trimfill.engine.context import Context
from trimfill.simulations import lin, lin_report
from trimfill.stages.simulating import run_study


def run(context: Context) -> str:
    return run_study(context, lin, lin_report)

"""Duval and Tweedie's simulation study."""

from trimfill.engine.context import Context
from trimfill.simulations import duval_tweedie, duval_tweedie_report
from trimfill.stages.simulating import run_study


def run(context: Context) -> str:
    return run_study(context, duval_tweedie, duval_tweedie_report)

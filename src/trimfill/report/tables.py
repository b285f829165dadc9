"""The list of a run's tables."""

from trimfill.report import audit_tables, bias_tables, study_tables
from trimfill.report.summary import Summary
from trimfill.tables.table import Table

_MAKERS = (
    study_tables.flow,
    study_tables.significance_changes,
    study_tables.against_published,
    study_tables.missing_studies,
    study_tables.convergence,
    study_tables.q0_revisions,
    study_tables.not_converged,
    study_tables.identical_effects,
    bias_tables.k0_p_values,
    bias_tables.bias_tests,
    bias_tables.test_agreement,
    audit_tables.audit_verdicts,
    audit_tables.audit_choices,
    audit_tables.adjustment_size,
    audit_tables.by_size,
    audit_tables.by_heterogeneity,
)


def all_tables(summary: Summary) -> dict[str, Table]:
    makers = (*_MAKERS, *([audit_tables.accuracy] if "truth" in summary.tallies.counts else []))
    return {made.name: made.marked(summary.mark) for made in (make(summary) for make in makers)}

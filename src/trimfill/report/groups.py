"""Sentences on the groups of a breakdown, on the side from the labels, and on what the intervals rest on."""

from trimfill.report.shares import parts
from trimfill.summaries.bootstrap import FEW_CLUSTERS, unit_of
from trimfill.summaries.breakdown import as_frame
from trimfill.summaries.flow import unlabelled
from trimfill.summaries.summary import Summary
from trimfill.text import counted, listed

_MOST_NAMED = 6
# For each finding: the column with its lower limit, its value by chance, and its words.
_BEYOND_CHANCE = (
    ("imputes_excess_low", 0, "L0 imputes more often than in the twins"),
    ("loses_significance_excess_low", 0, "the effect loses significance more often than in the twins"),
    ("caliper_ratio_low", 1, "the caliper ratio is above 1"),
)


def by_group(summary: Summary) -> list[str]:
    """For each column of the breakdown, the range of the main finding and where the controls are exceeded."""
    if "breakdown" not in summary.tables:
        return []
    sentences = []
    for column, groups in as_frame(summary).groupby("column", sort=False):
        least, most = (groups.sort_values("imputes_percent", kind="stable").iloc[end] for end in (0, -1))
        shares = [
            f"{parts(each['analyses'], round(each['analyses'] * each['imputes_percent'] / 100))[0]} "
            f"(“{each['value']}”)"
            for each in (least, most)
        ]
        span = f"between {shares[0]} and {shares[1]}" if len(groups) > 1 else shares[0]
        words = [f"By {column}, the share in which L0 imputes studies is {span}."]
        large = groups[groups["clusters"] >= FEW_CLUSTERS]
        found, which = [], " that are large enough to tell" * (len(large) < len(groups))
        for limit, by_chance, finding in _BEYOND_CHANCE:
            if tested := large[limit].count():
                names = [f"“{name}”" for name in large["value"][large[limit] > by_chance]]
                named = f" ({listed(names)})" if 0 < len(names) <= _MOST_NAMED else ""
                found.append(f"{finding} in {len(names):,} of {tested:,}{named}")
        words += [f"By the 95% intervals of the groups{which}, {'; '.join(found)}."] * bool(found)
        sentences.append(" ".join(words))
    return sentences


def benefit(summary: Summary) -> str:
    """Empty where there is nothing to say: no labels, and a run that did not ask for them."""
    header, rows = summary.tables["audit_benefit"].records()
    row = next(dict(zip(header, row, strict=True)) for row in rows if row[:2] == ["auto", "L0"])
    is_used = summary.settings["side"] == "benefit"
    if not row["labels_tell"]:
        return "No review's labels give a side, so the rule auto stood in for them." if is_used else ""
    return (
        f"The reviews' own labels give a side for {row['labels_tell']:,} of "
        f"{counted(summary.flow.analyses, 'meta-analysis', 'meta-analyses')}"
        + (f", and the rule auto stood in for them in {row['labels_do_not_tell']:,}" if is_used else "")
        + f". That rule takes the other side in {row['side_differs']:,} of the {row['labels_tell']:,} "
        f"({row['side_differs_percent']:.1f}%), which changes the significance of L0's filled effect in "
        f"{row['significance_differs']:,}."
    )


def intervals(summary: Summary) -> str:
    """What the bootstrap resamples, and the caution for studies with no labels."""
    return f"The bootstrap resamples {unit_of(summary)}. {unlabelled(summary.flow)}".strip()

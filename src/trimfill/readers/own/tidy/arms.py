"""One row an arm: put the two arms of each study side by side. Which is the control is never guessed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.formats.sheets import Words
from trimfill.readers.own import evidence, names
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.own.names import cells_say
from trimfill.readers.suggestions import Doubt, Suggestion


def arm_column(table: Columns) -> int | None:
    """The column that names each row's arm, or None if the table has one row a study."""
    typed = table.options.columns
    is_asked = any(map(typed.get, ("arm", *names.VALUE_ROLES)))
    if not is_asked and ("arm" in typed or table.options.reading == "PLO" or not _holds_arms(table)):
        return None
    named = table.called("arm") if is_asked or "events" not in typed else []
    evident = [i for i in table.text_columns if cells_say("control_arm", table.text(i)).any()]
    if "arm" not in typed and table.named(["sd", "sdi"]):  # a single SD can only be that of an arm
        named += table.text_columns
    for arm in (named if "arm" in typed else evident + named) if any(table.first_text(table.study)) else ():
        arms = pd.Series(table.text(arm)).groupby(table.groups(table.study)).transform("nunique").to_numpy()
        if "arm" in typed or evidence.most(arms > 1, arms):
            return arm
    if is_asked or ({*evident} & {*named} and not any(table.first_text(table.study))):
        problem = "for one row an arm, give --column arm=NAME and study=NAME; for proportions, --measure PLO"
        raise TrimfillError(f"{problem}; {names.columns_of(table.header)}")
    if 0 < cells_say("mentions_control", table.first_text(table.study)).sum() <= len(table.left_out) / 2:
        table.notices.append("the labels mention controls, so the rows may be arms; give the arms a column")
    return None


def _holds_arms(table: Columns) -> bool:
    def has(*roles: str) -> bool:
        return any(table.bears_out(role, i) for role in roles for i in table.called(role))

    has_size = any(table.says("size_of_an_arm", i) and table.has_numbers(i) for i in table.block.cells)
    has_means = any(table.says("mean", i) for i in table.block.cells)
    has_effects = has("vi", "sei", "ci_low") and (has("yi") or not has_means)
    return has_size and not has_effects and not has("r", "o_e", "events2", "mean2", "n2")


def side_by_side(table: Columns, arm: int) -> Columns:
    """Each treated row stays, and takes in its control's numbers."""
    study, arms, typed = table.study, table.text(arm), table.options.columns
    layout = f"the table has one row an arm, as {table.name(arm)} differs within {table.name(study[0])}"
    left_out = np.where(cells_say("both_arms", arms), "total_row", table.left_out)
    keys = [*study, *table.called("analysis_id"), *table.called("group")]
    if pd.Index(table.groups([*keys, arm])[left_out == ""]).has_duplicates:
        keys += [i for i in table.matching("question") + table.matching("occasion") if i != arm]
    pair = table.groups(keys)
    is_control, is_treated = _roles(table, arm, pair, left_out == "", layout)
    controls, others = np.bincount(pair, is_control)[pair], np.bincount(pair, is_treated)[pair]
    comparisons = controls * others * (is_control | is_treated)
    for row in np.flatnonzero(comparisons > 1)[:1]:
        label, own = table.text(study[0])[row][:60], names.some_of(pd.unique(arms[pair == pair[row]]))
        raise TrimfillError(f"{layout}, and {label!r} has more than two arms, or one twice: {own}")
    is_paired, control_of = comparisons == 1, np.zeros(len(pair), np.int64)
    control_of[pair[is_control]] = np.flatnonzero(is_control)
    treated, control = (names.some_of(pd.unique(arms[rows & is_paired])) for rows in (is_treated, is_control))
    table.notices.append(f"{layout}; {treated} was compared with {control} as the control")

    quantities = {i: names.OF_AN_ARM.get(table.plain[i], "") for i in sorted(table.block.cells)}
    if not {"sd", "se"} & {*quantities.values()}:  # metafor's mi is a mean, or else the non-events
        quantities |= dict.fromkeys(table.named(["mi"]), "nonevents")
    own_roles = typed.keys() & {"events", "nonevents", "n"}
    quantities |= {i: role for role in own_roles for i in table.called(role)}
    labels = {arm, *keys, *table.text_columns, *(i for role in names.LABEL_ROLES for i in table.called(role))}
    paired = replace(table, left_out=np.where(~is_paired & (left_out == ""), "unpaired_arm", left_out))
    for i in sorted(quantities.keys() - labels):
        cells, name, plain = table.block.cells[i], table.header[i], quantities[i] or table.plain[i]
        other = cells.take(control_of[pair])
        if quantities[i] or (cells.words != other.words)[is_paired].any():
            paired = paired.with_column(i, f"{name}: treated", f"treatment{plain}", cells)
            paired = paired.with_column(len(paired.header), f"{name}: control", f"control{plain}", other)
    options = replace(table.options, columns={role: typed[role] for role in typed if role not in own_roles})
    return replace(paired, options=options).take(~(is_control & is_paired))


def _roles(table: Columns, arm: int, pair: Ints, counts: Flags, layout: str) -> tuple[Flags, Flags]:
    """The control rows and the treated rows: as the user says, or as the words plainly do."""
    arms, typed = table.text(arm), table.options.columns
    chosen = {role: _chosen(arms, role, typed[role]) for role in names.VALUE_ROLES if typed.get(role)}
    is_control = chosen.get("control", cells_say("control_arm", arms) & ~chosen.get("treated", ~counts))
    is_treated = chosen.get("treated", ~is_control if is_control.any() else cells_say("treated_arm", arms))
    is_control = (is_control if is_control.any() else ~is_treated & is_treated.any()) & counts
    size, controls = np.bincount(pair, counts)[pair], np.bincount(pair, is_control)[pair]
    is_many = "treated" not in chosen and (size > 2)[controls > 0 if chosen else counts].any()
    if not is_many and is_control.any() and (chosen or (controls == 1)[size == 2].all()):
        return is_control, is_treated & counts & ~is_control

    rows = pd.DataFrame({"pair": pair, "arm": arms, "is_control": is_control})[counts][:2000]
    both = rows.merge(rows, on="pair").query("arm_x != arm_y and not is_control_x")
    both = both[both.is_control_y] if both.is_control_y.any() else both
    ways = []
    for treated, control in both.groupby(["arm_x", "arm_y"], sort=False).size().nlargest(2).index:
        columns = {"arm": names.reference(table.header, arm), "treated": treated, "control": control}
        ways.append(Suggestion(f"{treated!r} is to be compared with {control!r} as the control", columns))
    problem = "some studies have more than two arms" if is_many else "it is not evident which is the control"
    raise Doubt(f"{layout}, and {problem}; the arms are {names.some_of(pd.unique(arms[counts]))}", ways)


def _chosen(arms: Words, role: str, typed: str) -> Flags:
    """One arm, or several with + between."""
    folded, name = [each.casefold() for each in arms], typed.casefold()
    wanted = [name] if name in folded else [each.strip() for each in name.split("+")]
    for absent in [each for each in wanted if each not in folded][:1]:
        present = names.some_of(pd.unique(arms))
        raise TrimfillError(f"there is no arm {absent!r} to take for {role}; the arms are {present}")
    return np.isin(folded, wanted)

// One meta-analysis in full: its verdict, funnel plot, three estimators, other adjustments and audit.

const LONGEST_TRACE = 12;
const FLAGS = {
  outliers: "an outlying study",
  side_rules_disagree: "side rules that disagree",
  repeated_labels: "a repeated study label",
  repeated_data: "data that recur in the review",
};

function describe(data, a) {
  // Cochrane's exports leave this entity in names. The datasets keep it, since the subgroup is a key.
  return [data.analysis("outcome_name", a), data.analysis("subgroup", a)].filter(Boolean).join(" / ").replaceAll("&nbsp;", " ");
}

function verdictSentence(data, a) {
  const words = Object.fromEntries(data.choices);
  const conclusion = data.verdict("conclusion", a);
  const stated = `With L0 the adjusted effect is ${conclusion === "not significant" ? conclusion : `significant and ${conclusion}`}.`;
  if (data.verdict("verdict", a) === "survives") return `${stated} That survives every careful choice.`;
  const causes = data.verdict("changes_under", a).split(", ").map((name) => words[name] ?? name.replace("_", " "));
  return `${stated} A conclusion changes under: ${causes.join("; ")}.`;
}

function traceCell(data, a, estimator) {
  const trace = data.trace(a, estimator);
  const shown = trace.length > LONGEST_TRACE ? [...trace.slice(0, LONGEST_TRACE - 3), "…", ...trace.slice(-2)] : trace;
  return html("td", { class: "wrap" }, shown.join(", "));
}

function fitsTable(data, a, page) {
  const each = (cell) => data.estimators.map((_, estimator) => cell(estimator));
  const ofFits = (label, cell) => [label, "", ...each(cell)];
  const pooled = (label, column, format) => [label, format(data.fit(column, a)), ...each((e) => format(data.fit(`${column}_adj`, a, e)))];
  const level = Number(page.level);
  return labelledTable("fits", `${page.mark}The three estimators`, ["", "Observed", ...data.estimators], [
    ofFits("Missing studies, k0", (e) => data.fit("k0", a, e)),
    ...(Number.isNaN(data.pValue(a, L0)) ? [] : [ofFits("Resampled P of k0", (e) => formatP(data.pValue(a, e)))]),
    ofFits("Trace", (e) => traceCell(data, a, e)),
    ofFits("Status", (e) => html("td", { class: "wrap" }, data.fit("status", a, e) + (data.fit("q0_revised", a, e) ? ", revised" : ""))),
    pooled("Effect", "theta", formatEffect),
    pooled(`Lower ${level}% limit`, "ci_low", formatEffect),
    pooled(`Upper ${level}% limit`, "ci_high", formatEffect),
    pooled("P of the effect", "p_theta", formatP),
    pooled("τ²", "tau2", formatEffect),
    pooled("I²", "i2", (value) => `${value.toFixed(1)}%`),
    pooled("P of Q", "p_q", formatP),
  ]);
}

function estimatesTable(data, a, page) {
  const row = (method, value) => [
    data.titles[method],
    formatEffect(value("theta")),
    `${formatEffect(value("ci_low"))} to ${formatEffect(value("ci_high"))}`,
    formatP(value("p_theta")),
  ];
  const others = data.adjustments.map((name, method) => {
    const reason = data.adjustment("reason", a, method);
    if (reason) return [data.titles[name], html("td", { colspan: 3, class: "text wrap" }, `No estimate: ${data.reasons[reason] ?? reason}`)];
    return row(name, (column) => data.adjustment(column, a, method));
  });
  const caption = `${page.mark}Every adjustment, with ${data.adjustment("favoured", a)} effects taken as favoured where a method needs a direction`;
  return labelledTable("estimates", caption, ["Method", "Effect", `${Number(page.level)}% interval`, "P"], [
    row("unadjusted", (column) => data.fit(column, a)),
    ...data.estimators.map((name, e) => row(name, (column) => data.fit(`${column}_adj`, a, e))),
    ...others,
  ]);
}

function auditTable(data, a, page) {
  const rows = data.choices.map(([, words], choice) => {
    const refits = data.estimators.map((_, estimator) => data.refit(a, estimator, choice));
    if (!refits[0].possible) return [words, html("td", { colspan: 10, class: "text" }, "fewer than three studies would remain")];
    const cells = refits.flatMap((refit) => [
      refit.k0,
      formatEffect(refit.theta),
      html("td", { class: refit.changed ? "changed" : undefined }, (refit.changed ? "* " : "") + formatP(refit.p)),
    ]);
    return [words + (refits[0].forced ? " (forced)" : ""), refits[0].side, ...cells];
  });
  const headings = ["Choice", "Side", ...data.estimators.flatMap((name) => [`${name}: k0`, "Effect", "P"])];
  return labelledTable("refits", `${page.mark}The audit (* the conclusion differs from that estimator's as run)`, headings, rows);
}

function detailView(data, a, page) {
  const plot = html("div");
  const buttons = data.estimators.map((name) => html("button", { type: "button" }, name));
  const show = (estimator) => {
    plot.replaceChildren(funnelPlot(data, a, estimator, page));
    buttons.forEach((button, index) => button.setAttribute("aria-pressed", index === estimator));
  };
  buttons.forEach((button, index) => button.addEventListener("click", () => show(index)));
  show(L0);
  const flags = Object.keys(FLAGS).filter((flag) => data.verdict(flag, a)).map((flag) => FLAGS[flag]);
  const facts = `${data.analysis("n", a)} studies from ${data.analysis("review", a)}, imputing on the ${data.fit("side", a)} (${data.fit("side_rule", a)}).`;
  return [
    html("h3", {}, data.analysis("analysis_id", a)),
    html("p", {}, describe(data, a)),
    html("p", { class: "note" }, facts + (flags.length ? ` It has ${flags.join("; ")}.` : "")),
    html("p", { id: "verdict", class: "caution" }, verdictSentence(data, a)),
    html("div", { class: "panels" },
      html("div", {}, html("div", { class: "estimators", role: "group", "aria-label": "Estimator to plot" }, buttons), plot),
      fitsTable(data, a, page)),
    estimatesTable(data, a, page),
    auditTable(data, a, page),
    html("p", { class: "pager" }, html("a", { href: "#explorer" }, "Back to the list")),
  ];
}

// One meta-analysis: the answers, the cautions and the funnel; and, folded, everything else.

const LONGEST_TRACE = 12;
const DIRECTIONS = { exp: { positive: "above 1", negative: "below 1" }, inverse_logit: { positive: "above 0.5", negative: "below 0.5" } };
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
  const direction = DIRECTIONS[data.scale(a).natural]?.[conclusion] ?? conclusion;
  const stated = `With L0, at the ${data.settings.alpha} level, the filled effect is ${conclusion === "not significant" ? conclusion : `significant and ${direction}`}.`;
  if (data.verdict("verdict", a) === "survives") return `${stated} That survives every careful choice of estimator, side rule, software, outliers and row order.`;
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
  const level = data.settings.level;
  const pValues = (label, kind) => (Number.isNaN(data.pValue(kind, a)) ? [] : [ofFits(label, (e) => formatP(data.pValue(kind, a, e)))]);
  return labelledTable("fits", `${page.mark}Trim-and-fill by each estimator`, ["", "Observed", ...data.estimators], [
    ofFits("Missing studies, k0", (e) => data.fit("k0", a, e)),
    ...pValues("P of k0 against redrawn trials", "redrawn"),
    ...pValues("Resampled P of k0", "resampled"),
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

function estimatesTable(data, a, estimates, page) {
  const rows = estimates.map(({ title, reason, theta, low, high, p }) =>
    reason
      ? [title, html("td", { colspan: 3, class: "text wrap" }, `No estimate: ${reason}`)]
      : [title, formatEffect(theta), `${formatEffect(low)} to ${formatEffect(high)}`, formatP(p)]);
  return labelledTable("estimates", `${page.mark}Every adjustment`, ["Method", "Effect", `${data.settings.level}% interval`, "P"], rows);
}

function auditTable(data, a, page) {
  const rows = data.choices.map(([, words], choice) => {
    const refits = data.auditedEstimators.map((_, estimator) => data.refit(a, estimator, choice));
    if (!refits[0].possible) return [words, html("td", { colspan: 10, class: "text" }, "fewer than three studies would remain")];
    const cells = refits.flatMap((refit) => [
      refit.k0,
      formatEffect(refit.theta),
      html("td", { class: refit.changed ? "changed" : undefined }, (refit.changed ? "* " : "") + formatP(refit.p)),
    ]);
    return [words + (refits[0].forced ? " (forced)" : ""), refits[0].side, ...cells];
  });
  const headings = ["Choice", "Side", ...data.auditedEstimators.flatMap((name) => [`${name}: k0`, "Effect", "P"])];
  return labelledTable("refits", `${page.mark}The audit (* the conclusion differs from that estimator's as run)`, headings, rows);
}

function detailView(data, a, page) {
  const estimates = estimatesOf(data, a);
  const flags = Object.keys(FLAGS).filter((flag) => flag.startsWith("repeated") && data.verdict(flag, a)).map((flag) => FLAGS[flag]);
  const [id, review, scale] = [data.analysis("analysis_id", a), data.analysis("review", a), data.scale(a)];
  const facts = [describe(data, a), `${formatCount(data.analysis("n", a))} studies${review === id ? "" : ` from ${review}`}`].filter(Boolean);
  if (scale.natural === "same" && data.analysis("measure", a) === "generic") facts.push("the measure is not named, so any ratios are shown as logs");
  const cautions = [...data.cautions(a), ...(flags.length ? [`It has ${listed(flags)}, but all rows are taken as independent.`] : [])];
  return [
    html(page.heading, {}, id),
    html("p", { class: "scope" }, facts.join(" · ")),
    answers(data, a, estimates),
    html("div", { class: "panels" },
      html("div", { class: "cautions" },
        html("p", { class: "label" }, "Read with care"),
        html("ul", { id: "cautions" }, cautions.map((caution) => html("li", {}, caution))),
        html("p", {}, "Asymmetry is not proof of publication bias, and an adjusted effect is a sensitivity analysis, not a correction."),
        html("p", { class: "label" }, "Does it depend on the analyst?"),
        html("p", { id: "verdict" }, verdictSentence(data, a))),
      funnelFigure(data, a, page)),
    fold("The other estimates", forestPlot(data, a, estimates, page)),
    fold("The tables",
      scale.natural === "same" ? [] : html("p", { class: "note" }, `Effects here are on the scale of the analysis: the ${scale.analysed}.`),
      html("div", { class: "panels" }, fitsTable(data, a, page), estimatesTable(data, a, estimates, page)),
      auditTable(data, a, page)),
    fold("Methods and references, to paste", methodsText(data, a, estimates, page)),
  ];
}

addEventListener("beforeprint", () => document.querySelectorAll("#detail details, #methods ~ details:first-of-type").forEach((each) => (each.open = true)));

// What is said of one meta-analysis: the four answers that lead, and its methods paragraph.

// Every method's estimate, on the scale of the analysis. One that has none has a `reason`.
function estimatesOf(data, a) {
  const entry = (name, value, reason = "") => ({
    name, ...data.method(name), theta: value("theta"), low: value("ci_low"), high: value("ci_high"), p: value("p_theta"),
    reason: Object.hasOwn(data.reasons, reason) ? data.reasons[reason] : reason,
  });
  const ofAverage = (column) => (column === "p_theta" ? NaN : data.average(column, a));
  return [
    entry("unadjusted", (column) => data.fit(column, a)),
    ...data.estimators.map((name, e) => entry(name, (column) => data.fit(`${column}_adj`, a, e))),
    ...data.adjustments.map((name, m) => entry(name, (column) => data.adjustment(column, a, m), data.adjustment("reason", a, m))),
    ...(data.hasAverage ? [entry("robma", ofAverage, data.average("reason", a))] : []),
  ];
}

const pEquals = (p) => (p < 0.001 ? "P < 0.001" : `P = ${p.toFixed(p < 0.15 ? 3 : 2)}`);
const probability = (value) => (value > 0.99 ? "over 99%" : value < 0.01 ? "under 1%" : `${Math.round(100 * value)}%`);
const priorScale = (data, a) => String(Number(data.average("prior_scale", a).toPrecision(3)));
const favoured = (data, a) => `${data.adjustment("favoured", a) === "positive" ? "higher" : "lower"} effects taken as favoured`;
const kindOfP = (data, a) => ["redrawn", "resampled"].find((kind) => !Number.isNaN(data.pValue(kind, a)));

function chanceAnswer(data, a) {
  const [kind, level] = [kindOfP(data, a), data.settings.bias_alpha];
  const unproven = "is no evidence that nothing is missing.";
  const isBeyond = (estimator) => Boolean(kind) && data.pValue(kind, a, estimator) < level;
  const dissent = data.estimators.flatMap((name, e) => (isBeyond(e) === isBeyond(data.lead) ? [] : `${name} gives ${pEquals(data.pValue(kind, a, e))}`));
  const others = dissent.length ? ` But ${listed(dissent)}.` : "";
  if (!data.fit("k0", a)) return ["None imputed", "", `That ${unproven}${others}`];
  if (!kind) return ["Not tested", "", "No resamples were drawn. Trim-and-fill often imputes studies where none is missing."];
  const source = `${pEquals(data.pValue(kind, a))}, ${kind === "redrawn" ? "against redrawn trials" : "by resampling"}`;
  if (!isBeyond(data.lead)) return ["Not clearly", source, `Chance alone can give this many. A large P ${unproven}${others}`];
  const doubt = kind === "resampled" && data.scale(a).fromTrials ? " For this measure, resampling can reject too often." : "";
  return [data.pValue(kind, a) < level / 2 ? "Yes" : "Yes, narrowly", source, `That is below ${level}, though suppression is only one possible cause.${doubt}${others}`];
}

function averageNote(data, a) {
  const source = data.priorScaleSources[data.average("prior_scale_rule", a)];
  const { natural, analysed, hasNull } = data.scale(a);
  const scale = `Its prior scale is ${priorScale(data, a)}${natural === "same" ? "" : ` in units of the ${analysed}`} (${source}).`;
  if (data.average("reason", a)) return scale;
  const [effect, without, bias] = ["prob_effect", "prob_effect_no_bias", "prob_bias"].map((name) => probability(data.average(name, a)));
  return `The probability of an effect is ${effect} (${without} without the models of bias), and of publication bias ${bias}; each was 50% before the data. ${scale} ${data.averageCaveat}${hasNull ? "" : " It takes a proportion of 0.5 for no effect, which may mean nothing here."}`;
}

function answers(data, a, estimates) {
  const [scale, level, estimator] = [data.scale(a), data.settings.level, data.estimators[data.lead]];
  const answer = (id, question, [value, detail, note]) =>
    html("div", { id: `answer-${id}` }, html("dt", {}, question), html("dd", { class: "value" }, value), html("dd", {}, detail), html("dd", { class: "note" }, note));
  const effect = (name, interval, note) => {
    const estimate = estimates.find((each) => each.name === name);
    if (estimate.reason) return ["No estimate", estimate.reason, note];
    const [value, low, high] = scale.rounded(estimate);
    const test = scale.hasNull && !Number.isNaN(estimate.p) ? `${pEquals(estimate.p)}. ` : "";
    return [value, `${level}% ${interval} ${low} to ${high}`, test + note];
  };
  const k0 = data.fit("k0", a);
  const imputed = `${estimator} imputes ${k0 ? counted(k0, "study", "studies") : "no study"} on the ${data.fit("side", a)}.`;
  return html("dl", { class: "answers" },
    answer("effect", scale.label, effect("unadjusted", "CI", `I² is ${data.fit("i2", a).toFixed(0)}%.`)),
    answer("filled", "After filling", effect(estimator, "CI", imputed)),
    answer("chance", "Is that many beyond chance?", chanceAnswer(data, a)),
    data.hasAverage ? answer("average", "The model average (RoBMA-PSMA)", effect("robma", "credible interval", averageNote(data, a))) : []);
}

function methodsText(data, a, estimates, page) {
  const [kind, resamples] = [kindOfP(data, a), formatCount(data.settings.resamples)];
  const others = estimates.slice(1 + data.estimators.length);
  const [made, failed] = [others.filter((each) => !each.reason), others.filter((each) => each.reason)];
  const cite = (each) => `${each.name === "robma" ? "the RoBMA-PSMA model average" : each.phrase} (${each.source.replace(/ \((\d+)\)/, " $1")})`;
  const averaged = made.some((each) => each.name === "robma");
  const revised = data.estimators.some((_, e) => data.fit("q0_revised", a, e));
  const leftOut = Number(page.leftOut ?? 0);
  const sentences = [
    page.mark,
    leftOut && `We left out ${counted(leftOut, "study", "studies")} with a studentized deleted residual above 3 in magnitude.`,
    `We pooled ${formatCount(data.analysis("n", a))} estimates of the ${data.scale(a).analysed}, taken as independent.`,
    data.analysis("methods", a).replace("Tweedie's", "Tweedie's (2000)"),
    revised && "Q0 needed the revision of Shi and Lin (2019).",
    kind === "redrawn" && `The P value of the number of imputed studies comes from up to ${resamples} simulated meta-analyses, with the trials drawn again and nothing suppressed (Besag and Clifford 1991).`,
    kind === "resampled" && `The P value of the number of imputed studies comes from ${resamples} resamples with nothing suppressed (Shi and Lin 2019).`,
    `As further sensitivity analyses we applied ${listed(others.map(cite))}, with ${favoured(data, a)}${failed.length ? `; ${listed(failed.map((each) => each.phrase))} gave no estimate` : ""}.`,
    averaged && `The model average was computed by numerical integration, with one unit of Cohen's d taken as ${priorScale(data, a)} on the scale of the analysis.`,
    `We used trimfill ${data.version}${kind ? `, with the seed ${data.settings.seed}` : ""}.`,
  ];
  const cited = ["trim_and_fill", (revised || kind === "resampled") && "shi_lin", kind === "redrawn" && "sequential", ...others.filter((each) => !each.isOwn).map((each) => each.name)];
  const references = cited.filter(Boolean).map((name) => data.references[name]).sort();
  const text = html("div", { id: "methods-text" },
    html("p", {}, sentences.filter(Boolean).map((sentence) => sentence.trim()).join(" ")),
    html("ul", { class: "small" }, references.map((reference) => html("li", {}, reference))));
  const button = html("button", { type: "button" }, "Copy");
  button.addEventListener("click", () => {
    getSelection().selectAllChildren(text);
    navigator.clipboard?.writeText(text.innerText).then(() => (button.textContent = "Copied"), () => (button.textContent = "Selected"));
  });
  return [text, html("p", { class: "pager" }, button)];
}

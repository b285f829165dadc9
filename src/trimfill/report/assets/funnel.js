// The funnel plot of one meta-analysis, with the studies that one estimator imputes.

const PLOT = { width: 480, height: 380, left: 58, right: 468, top: 12, bottom: 290 };

function imputedStudies(data, a, estimator) {
  const sign = data.fit("side", a) === "right" ? -1 : 1;
  const centre = data.fit("theta_trimmed", a, estimator);
  const sorted = data.studies(a).sort((first, second) => sign * (first.yi - second.yi));
  return sorted
    .slice(sorted.length - data.fit("k0", a, estimator))
    .map((study) => ({ label: `Mirror of ${study.label}`, yi: 2 * centre - study.yi, se: study.se }));
}

function ticks(low, high) {
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return Array.from({ length: count > 0 && count < 20 ? count : 0 }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

function funnelPlot(data, a, estimator, page) {
  const observed = data.studies(a);
  const imputed = imputedStudies(data, a, estimator);
  const [theta, adjusted] = [data.fit("theta", a), data.fit("theta_adj", a, estimator)];
  const deepest = 1.08 * observed.reduce((most, study) => Math.max(most, study.se), 0);
  const reach = Number(page.z) * deepest;
  const effects = [...observed, ...imputed].map((study) => study.yi);
  const low = effects.reduce((least, yi) => Math.min(least, yi), adjusted - reach) - 0.08 * reach;
  const high = effects.reduce((most, yi) => Math.max(most, yi), adjusted + reach) + 0.08 * reach;
  if (!Number.isFinite(high - low) || high === low) return html("p", {}, "These effects are too extreme to draw.");

  const x = (yi) => PLOT.left + ((yi - low) / (high - low)) * (PLOT.right - PLOT.left);
  const y = (se) => PLOT.top + (se / deepest) * (PLOT.bottom - PLOT.top);
  const line = (kind, x1, y1, x2, y2) => svg("line", { class: kind, x1, y1, x2, y2 });
  const text = (content, left, top, anchor = "middle") => svg("text", { x: left, y: top, "text-anchor": anchor }, String(content));
  const dot = (kind) => (study) =>
    svg("circle", { class: kind, cx: x(study.yi), cy: y(study.se), r: observed.length > 200 ? 2 : 4 },
      svg("title", {}, `${study.label}: ${formatEffect(study.yi)} (SE ${formatEffect(study.se)})`));
  const key = (kind, left, top) => svg("rect", { class: kind, x: left + 6, y: top - 8, width: 8, height: 8, rx: 4 });
  const label = `${page.mark}Funnel plot of ${observed.length} studies, with ${imputed.length} imputed by ${data.estimators[estimator]}`;

  return svg("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img", "aria-label": label },
    svg("polyline", { class: "limits", points: [x(adjusted - reach), y(deepest), x(adjusted), y(0), x(adjusted + reach), y(deepest)].join(" ") }),
    line("axis", x(theta), PLOT.top, x(theta), PLOT.bottom),
    line("adjusted", x(adjusted), PLOT.top, x(adjusted), PLOT.bottom),
    line("axis", PLOT.left, PLOT.bottom, PLOT.right, PLOT.bottom),
    line("axis", PLOT.left, PLOT.top, PLOT.left, PLOT.bottom),
    ticks(low, high).flatMap((at) => [line("axis", x(at), PLOT.bottom, x(at), PLOT.bottom + 4), text(at, x(at), PLOT.bottom + 17)]),
    ticks(0, deepest).flatMap((at) => [line("axis", PLOT.left - 4, y(at), PLOT.left, y(at)), text(at, PLOT.left - 7, y(at) + 4, "end")]),
    text(`Effect size (${data.analysis("measure", a)})`, (PLOT.left + PLOT.right) / 2, PLOT.bottom + 36),
    svg("text", { transform: `translate(12 ${(PLOT.top + PLOT.bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, "Standard error"),
    observed.map(dot("observed")),
    imputed.map(dot("imputed")),
    key("observed", 50, 352), text("Observed study", 74, 352, "start"),
    key("imputed", 50, 371), text("Imputed study", 74, 371, "start"),
    line("axis", 180, 348, 200, 348), text("Observed effect", 206, 352, "start"),
    line("adjusted", 180, 367, 200, 367), text("Adjusted effect", 206, 371, "start"),
    line("limits", 315, 348, 335, 348), text(`Pseudo ${Number(page.level)}% limits`, 341, 352, "start"));
}

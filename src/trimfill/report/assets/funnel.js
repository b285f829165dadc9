// The funnel plot of one meta-analysis, with the studies that one estimator imputes.

const PLOT = { width: 460, height: 372, left: 58, right: 446, top: 10, bottom: 280 };

function imputedStudies(data, a, estimator) {
  const sign = data.fit("side", a) === "right" ? -1 : 1;
  const centre = data.fit("theta_trimmed", a, estimator);
  const sorted = data.studies(a).sort((first, second) => sign * (first.yi - second.yi));
  return sorted
    .slice(sorted.length - data.fit("k0", a, estimator))
    .map((study) => ({ label: `Mirror of ${study.label}`, yi: 2 * centre - study.yi, se: study.se }));
}

function funnelPlot(data, a, estimator, page) {
  const observed = data.studies(a);
  const imputed = imputedStudies(data, a, estimator);
  const scale = data.scale(a);
  const [theta, adjusted] = [data.fit("theta", a), data.fit("theta_adj", a, estimator)];
  const deepest = 1.08 * observed.reduce((most, study) => Math.max(most, study.se), 0);
  const reach = data.z * deepest;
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
      svg("title", {}, `${study.label}: ${formatEffect(scale.toNatural(study.yi))} (SE of the ${scale.analysed} ${formatEffect(study.se)})`));
  const key = (kind, left, top) => svg("rect", { class: kind, x: left + 6, y: top - 8, width: 8, height: 8, rx: 4 });
  const label = `${page.mark}Funnel plot of ${observed.length} studies, with ${imputed.length} imputed by ${data.estimators[estimator]}`;

  return svg("svg", { class: "funnel", viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img", "aria-label": label },
    svg("polyline", { class: "limits", points: [x(adjusted - reach), y(deepest), x(adjusted), y(0), x(adjusted + reach), y(deepest)].join(" ") }),
    line("axis", x(theta), PLOT.top, x(theta), PLOT.bottom),
    line("adjusted", x(adjusted), PLOT.top, x(adjusted), PLOT.bottom),
    line("axis", PLOT.left, PLOT.bottom, PLOT.right, PLOT.bottom),
    line("axis", PLOT.left, PLOT.top, PLOT.left, PLOT.bottom),
    scale.ticks(low, high, 7).flatMap(([at, value]) => [line("axis", x(at), PLOT.bottom, x(at), PLOT.bottom + 4), text(tickText(value), x(at), PLOT.bottom + 17)]),
    evenTicks(0, deepest, 6).flatMap((at) => [line("axis", PLOT.left - 4, y(at), PLOT.left, y(at)), text(at, PLOT.left - 7, y(at) + 4, "end")]),
    text(scale.axis, (PLOT.left + PLOT.right) / 2, PLOT.bottom + 36),
    svg("text", { transform: `translate(12 ${(PLOT.top + PLOT.bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, "Standard error"),
    observed.map(dot("observed")),
    imputed.map(dot("imputed")),
    key("observed", 10, 345), text("Observed study", 31, 345, "start"),
    key("imputed", 10, 365), text("Imputed study", 31, 365, "start"),
    line("axis", 150, 341, 170, 341), text("Observed effect", 176, 345, "start"),
    line("adjusted", 150, 361, 170, 361), text("After filling", 176, 365, "start"),
    line("limits", 296, 341, 316, 341), text(`Pseudo ${data.settings.level}% limits`, 322, 345, "start"));
}

function funnelFigure(data, a, page) {
  const plot = html("div");
  const buttons = data.estimators.map((name) => html("button", { type: "button" }, name));
  const caption = html("figcaption");
  const show = (estimator) => {
    plot.replaceChildren(funnelPlot(data, a, estimator, page));
    caption.textContent = `${page.mark}The funnel, filled by ${data.estimators[estimator]}`;
    buttons.forEach((button, index) => button.setAttribute("aria-pressed", index === estimator));
  };
  buttons.forEach((button, index) => button.addEventListener("click", () => show(index)));
  show(data.lead);
  return html("figure", { class: "filled" }, caption, html("div", { class: "estimators", role: "group", "aria-label": "Estimator to plot" }, buttons), plot);
}

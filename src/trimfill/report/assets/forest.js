// Every method's estimate for one meta-analysis, as a table with an interval drawn in each row.

// The axis reaches at most this many typical intervals beyond the observed one. Arrows mark what it cuts.
const FOREST_REACH = 1.5;

function forestRange(estimates, hasNull) {
  const made = estimates.filter((each) => !each.reason);
  const widths = made.map((each) => each.high - each.low).sort((first, second) => first - second);
  const [observed] = made;
  const reach = FOREST_REACH * Math.max(widths[Math.floor((widths.length - 1) / 2)], observed.high - observed.low);
  const [least, most] = [observed.low - reach, observed.high + reach];
  const ends = [...made.flatMap((each) => [each.low, each.high]), ...(hasNull && least < 0 && 0 < most ? [0] : [])];
  const [low, high] = [Math.max(Math.min(...ends), least), Math.min(Math.max(...ends), most)];
  return [low - 0.04 * (high - low), high + 0.04 * (high - low)];
}

function forestPlot(data, a, estimates, page) {
  const scale = data.scale(a);
  const [low, high] = forestRange(estimates, scale.hasNull);
  const within = (value) => low <= value && value <= high;
  const x = (value) => `${100 * Math.min(Math.max((value - low) / (high - low) || 0, 0), 1)}%`;
  const upright = (kind, value, y2 = "100%") => (within(value) ? svg("line", { class: kind, x1: x(value), x2: x(value), y1: 0, y2 }) : []);
  const strip = (...marks) => html("td", { class: "strip" }, svg("svg", { "aria-hidden": true }, ...marks));
  const arrow = (value, way) => svg("svg", { x: x(value), y: "50%" }, svg("path", { class: "mark", d: `M0 0l${-8 * way} -4.5v9z` }));

  const rows = estimates.map((each, index) => {
    const title = html("th", { scope: "row", class: "text" }, each.title);
    if (each.reason) return html("tr", {}, title, html("td", { colspan: 2, class: "text none" }, `No estimate: ${each.reason}`));
    const [value, first, last] = scale.rounded(each);
    const marks = strip(
      scale.hasNull ? upright("null", 0) : [],
      upright("limits", estimates[0].theta),
      svg("line", { class: "interval", x1: x(each.low), x2: x(each.high), y1: "50%", y2: "50%" }),
      each.low < low ? arrow(low, -1) : [],
      each.high > high ? arrow(high, 1) : [],
      within(each.theta) ? svg("circle", { class: "mark", cx: x(each.theta), cy: "50%", r: 4.5 }) : []);
    const kind = !index ? "unadjusted" : index <= data.estimators.length ? "by-filling" : "by-other";
    return html("tr", { class: kind }, title, marks, html("td", {}, `${value} (${first} to ${last})`));
  });
  const ticks = scale.ticks(low, high, 7).flatMap(([at, value]) => [
    upright("axis", at, 4),
    svg("text", { x: x(at), y: 18, "text-anchor": "middle" }, tickText(value)),
  ]);
  const axis = html("tr", { "aria-hidden": true }, html("td"), strip(svg("line", { class: "axis", x1: 0, x2: "100%", y1: 0, y2: 0 }), ticks), html("td"));
  const notes = [
    `The dotted line is the unadjusted effect, and an arrow marks an interval that runs off the axis. Methods that need a direction have ${favoured(data, a)}.`,
    data.hasAverage ? ` The model average has a credible interval, and a prior scale of ${priorScale(data, a)}.` : "",
  ];
  return [
    html("table", { id: "forest" }, html("caption", {}, `${page.mark}${scale.axis}, with ${data.settings.level}% intervals`), html("tbody", {}, rows, axis)),
    html("p", { class: "note" }, notes),
  ];
}

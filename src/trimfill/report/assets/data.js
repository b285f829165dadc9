// Unpack the data that explorer.py packed, and give each meta-analysis its rows.

const ARRAY_TYPES = { uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, float32: Float32Array };
const L0 = 1;

async function loadData() {
  const binary = atob(document.getElementById("data").textContent);
  const packed = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const buffer = await new Response(stream).arrayBuffer();

  let offset = 4 + new DataView(buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(buffer.slice(4, offset)));
  const arrays = {};
  for (const [name, type, length] of header.arrays) {
    const end = offset + length * ARRAY_TYPES[type].BYTES_PER_ELEMENT;
    arrays[name] = new ARRAY_TYPES[type](buffer.slice(offset, end));
    offset = end;
  }
  const value = (name, row) => (name in header.words ? header.words[name][arrays[name][row]] : arrays[name][row]);
  const estimate = (name, row) =>
    name.includes("ci_high")
      ? 2 * value(name.replace("ci_high", "theta"), row) - value(name.replace("ci_high", "ci_low"), row)
      : value(name, row);
  const choices = Object.entries(header.choices);
  const studyStarts = starts(arrays["analyses.n"]);
  const traceStarts = starts(arrays["fits.iterations"]);

  return {
    count: arrays["analyses.n"].length,
    estimators: header.estimators,
    adjustments: header.adjustments,
    titles: header.titles,
    reasons: header.reasons,
    choices,
    analysis: (column, a) => value(`analyses.${column}`, a),
    verdict: (column, a) => value(`verdicts.${column}`, a),
    fit: (column, a, estimator = L0) => estimate(`fits.${column}`, 3 * a + estimator),
    adjustment: (column, a, method = 0) => estimate(`adjustments.${column}`, header.adjustments.length * a + method),
    pValue: (a, estimator) => value("p_values.p_resampled", 3 * a + estimator),
    trace: (a, estimator) => [...arrays["fits.trace"].subarray(traceStarts[3 * a + estimator], traceStarts[3 * a + estimator + 1])],
    studies: (a) =>
      Array.from({ length: arrays["analyses.n"][a] }, (_, i) => {
        const row = studyStarts[a] + i;
        return { label: value("studies.study", row), yi: value("studies.yi", row), se: value("studies.se", row) };
      }),
    refit(a, estimator, choice) {
      const row = (3 * a + estimator) * choices.length + choice;
      const flags = value("audit.flags", row);
      return {
        possible: Boolean(flags & 1),
        forced: Boolean(flags & 2),
        side: flags & 4 ? "right" : "left",
        changed: Boolean(flags & 8),
        k0: value("audit.k0", row),
        theta: value("audit.theta_adj", row),
        p: value("audit.p_theta_adj", row),
      };
    },
  };
}

function starts(lengths) {
  const result = new Uint32Array(lengths.length + 1);
  lengths.forEach((length, i) => (result[i + 1] = result[i] + length));
  return result;
}

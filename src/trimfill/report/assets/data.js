// Unpack the data that explorer.py packed, and give each meta-analysis its rows.

const ARRAY_TYPES = { uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, float32: Float32Array };
const REFIT_FLAGS = { possible: 1, forced: 2, onRight: 4, changed: 8, differs: 16 };

async function unpack() {
  const binary = atob(byId("data").textContent);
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
  return [header, arrays];
}

function starts(lengths) {
  const result = new Uint32Array(lengths.length + 1);
  for (let i = 0; i < lengths.length; i++) result[i + 1] = result[i] + lengths[i];
  return result;
}

async function loadData() {
  const [header, arrays] = await unpack();
  const { words, estimators, choices } = header;
  const value = (name, row) => (name in words ? words[name][arrays[name][row]] : arrays[name][row]);
  const estimate = (name, row) =>
    name in arrays ? value(name, row) : 2 * value(name.replace("ci_high", "theta"), row) - value(name.replace("ci_high", "ci_low"), row);
  const adjustments = words["adjustments.method"];
  const cautions = Object.keys(words).filter((name) => name.startsWith("cautions."));
  const studyStarts = starts(arrays["analyses.n"]);
  const traceStarts = starts(arrays["fits.iterations"]);
  const refitStarts = starts(arrays["audit.flags"].map((flags) => Boolean(flags & REFIT_FLAGS.differs)));
  const filledStarts = starts(arrays["fits.k0"].map(Boolean));
  const methods = new Map(header.methods);
  const lead = Math.max(estimators.indexOf("L0"), 0);
  const fitRow = (a, estimator) => estimators.length * a + estimator;

  return {
    ...header,
    count: arrays["analyses.n"].length,
    // The estimator whose results come first.
    lead,
    adjustments,
    hasAverage: "robma.theta" in arrays,
    value,
    method: (name) => methods.get(name) ?? { title: name, phrase: name, source: "our own function", isOwn: true },
    scale: (a) => scaleOf(header.scales[value("analyses.measure", a)]),
    analysis: (column, a) => value(`analyses.${column}`, a),
    verdict: (column, a) => value(`verdicts.${column}`, a),
    average: (column, a) => value(`robma.${column}`, a),
    cautions: (a) => cautions.map((name) => value(name, a)).filter(Boolean),
    fit(column, a, estimator = lead) {
      const row = fitRow(a, estimator);
      if (`fits.${column}` in arrays) return value(`fits.${column}`, row);
      const isFilled = /_adj|_trimmed/.test(column) && value("fits.k0", row);
      return isFilled ? estimate(`filled.${column}`, filledStarts[row]) : estimate(`observed.${column.replace(/_adj|_trimmed/, "")}`, a);
    },
    adjustment: (column, a, method = 0) => estimate(`adjustments.${column}`, adjustments.length * a + method),
    pValue: (kind, a, estimator = lead) => value(`p_values.p_${kind}`, fitRow(a, estimator)),
    trace: (a, estimator) => [...arrays["fits.trace"].subarray(traceStarts[fitRow(a, estimator)], traceStarts[fitRow(a, estimator) + 1])],
    studies: (a) =>
      Array.from({ length: arrays["analyses.n"][a] }, (_, i) => {
        const row = studyStarts[a] + i;
        return { label: value("studies.study", row), yi: value("studies.yi", row), se: value("studies.se", row) };
      }),
    refit(a, estimator, choice) {
      const asRun = (header.auditedEstimators.length * a + estimator) * choices.length;
      const is = (flag) => Boolean(value("audit.flags", asRun + choice) & REFIT_FLAGS[flag]);
      const row = refitStarts[is("differs") ? asRun + choice : asRun];
      return {
        possible: is("possible"),
        forced: is("forced"),
        side: is("onRight") ? "right" : "left",
        changed: is("changed"),
        k0: value("audit.k0", row),
        theta: value("audit.theta_adj", row),
        p: value("audit.p_thousandths", row) / 1000,
      };
    },
  };
}

// The list: search, filter, sort, page, export, and open the meta-analysis that the address names.

const PAGE_ROWS = 20;
const ADDRESS = "#analysis=";

const filterName = (name) => name.replace("filters.", "");

function listColumns(data) {
  const k0 = data.estimators.map((name, e) => ({ heading: name, value: (a) => data.fit("k0", a, e) }));
  return [
    { heading: "Meta-analysis", text: true, value: (a) => data.analysis("analysis_id", a) },
    { heading: "Outcome", text: true, wrap: true, value: (a) => describe(data, a) },
    { heading: "Studies", value: (a) => data.analysis("n", a) },
    ...k0,
    { heading: "Effect", format: formatEffect, value: (a) => data.fit("theta", a) },
    { heading: "After L0", format: formatEffect, value: (a) => data.fit("theta_adj", a) },
    { heading: "Verdict", text: true, value: (a) => data.verdict("verdict", a) },
    { heading: "Refits that differ", value: (a) => data.verdict("changed_refits", a) },
  ];
}

function selectionAsCsv(data, selection, page) {
  const from = (source, names) => names.map((name) => [name, (a) => source(name, a)]);
  const usual = ["analysis_id", "review", "outcome_name", "subgroup", "measure", "n"];
  const averaged = data.hasAverage ? ["theta", "ci_low", "ci_high", "prob_effect", "prob_bias", "prior_scale"] : [];
  const columns = [
    ...from(data.analysis, usual),
    ...from(data.fit, ["side", "theta", "p_theta"]),
    ...data.estimators.flatMap((estimator, e) =>
      ["k0", "theta_adj", "p_theta_adj"].map((name) => [`${name}_${estimator}`, (a) => data.fit(name, a, e)])),
    ...data.adjustments.flatMap((method, m) =>
      ["theta", "p_theta"].map((name) => [`${name}_${method}`, (a) => data.adjustment(name, a, m)])),
    ...averaged.map((name) => [`${name}_robma`, (a) => data.average(name, a)]),
    ...from(data.verdict, ["verdict", "changes_under"]),
    ...data.filters.map(([name]) => [filterName(name), (a) => data.value(name, a)]).filter(([name]) => !usual.includes(name)),
    ...(page.mark ? [["data", () => "simulated"]] : []),
  ];
  // A leading apostrophe stops a spreadsheet from running text as a formula.
  const cell = (value) =>
    Number.isNaN(value) ? "" : typeof value === "number" ? Number(value.toPrecision(6)) : `"${value.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
  const lines = selection.map((a) => columns.map(([, value]) => cell(value(a))).join(","));
  return `\ufeff${[columns.map(([name]) => cell(name)).join(","), ...lines].join("\r\n")}\r\n`;
}

function startExplorer(data) {
  const page = byId("explorer").dataset;
  const columns = listColumns(data);
  const all = Array.from({ length: data.count }, (_, a) => a);
  const positions = new Map(all.map((a) => [data.analysis("analysis_id", a), a]));
  const haystack = all.map((a) => `${data.analysis("analysis_id", a)} ${data.analysis("review", a)} ${describe(data, a)}`.toLowerCase());
  const addressOf = (a) => ADDRESS + encodeURIComponent(data.analysis("analysis_id", a));
  const collator = new Intl.Collator("en", { numeric: true });
  const state = { column: columns.length - 1, descending: true, sorted: all, selection: all, page: 0, open: undefined };

  function sort() {
    const column = columns[state.column];
    const keys = all.map(column.value);
    const compare = column.text ? collator.compare : (first, second) => first - second;
    state.sorted = [...all].sort((a, b) => (state.descending ? -1 : 1) * compare(keys[a], keys[b]));
    headings.forEach((heading, index) =>
      heading.setAttribute("aria-sort", index !== state.column ? "none" : state.descending ? "descending" : "ascending"));
    filter();
  }

  function filter() {
    const query = byId("search").value.trim();
    const terms = query.toLowerCase().split(/\s+/);
    const [verdict, flag] = ["verdict", "flag"].map((name) => byId(`filter-${name}`).value);
    const wanted = groups.filter(({ select }) => select.value).map(({ name, values, select }) => [name, values[select.value]]);
    const matching = state.sorted.filter((a) =>
      terms.every((term) => haystack[a].includes(term)) &&
      wanted.every(([name, value]) => data.value(name, a) === value) &&
      (!verdict || data.verdict("verdict", a) === verdict) &&
      (!flag || data.verdict(flag, a)));
    // An id typed in full comes first, before the longer ids that contain it.
    const exact = positions.get(query);
    state.selection = [...matching.filter((a) => a === exact), ...matching.filter((a) => a !== exact)];
    turnTo(0);
  }

  function turnTo(number) {
    const pages = Math.max(Math.ceil(state.selection.length / PAGE_ROWS), 1);
    state.page = number;
    byId("list").tBodies[0].replaceChildren(...state.selection.slice(number * PAGE_ROWS, (number + 1) * PAGE_ROWS).map(row));
    byId("count").textContent = `${page.mark}${formatCount(state.selection.length)} of ${formatCount(data.count)} meta-analyses. R0, L0 and Q0 give k0; ratios are on the log scale.`;
    byId("page").textContent = `Page ${formatCount(number + 1)} of ${formatCount(pages)}`;
    byId("previous").disabled = number === 0;
    byId("next").disabled = number === pages - 1;
  }

  function row(a) {
    const cells = columns.map((column, index) => {
      const shown = (column.format ?? String)(column.value(a));
      const kind = column.text ? (column.wrap ? "text wrap" : "text") : undefined;
      return html("td", { class: kind }, index ? shown : html("a", { href: addressOf(a), title: shown }, shown));
    });
    const element = html("tr", { "aria-current": a === state.open }, cells);
    element.addEventListener("click", () => (a === state.open ? openAddressed() : (location.hash = addressOf(a))));
    return element;
  }

  function addressedId() {
    const written = location.hash.slice(ADDRESS.length);
    try {
      return decodeURIComponent(written);
    } catch {
      return written;
    }
  }

  function openAddressed() {
    const detail = byId("detail");
    detail.hidden = !location.hash.startsWith(ADDRESS);
    state.open = detail.hidden ? undefined : positions.get(addressedId());
    turnTo(state.page);
    if (detail.hidden) return;
    const missing = [html("p", {}, `The explorer holds no meta-analysis “${addressedId()}”.`)];
    detail.replaceChildren(...(state.open === undefined ? missing : detailView(data, state.open, page)), html("p", { class: "pager" }, html("a", { href: "#explorer" }, "Back to the list")));
    detail.focus({ preventScroll: true });
    detail.scrollIntoView();
  }

  function exportSelection() {
    const address = URL.createObjectURL(new Blob([selectionAsCsv(data, state.selection, page)], { type: "text/csv" }));
    html("a", { href: address, download: "meta-analyses.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(address), 60000);
  }

  const headings = columns.map((column, index) => {
    const button = html("button", { type: "button" }, column.heading);
    button.addEventListener("click", () => {
      state.descending = index === state.column ? !state.descending : !column.text;
      state.column = index;
      sort();
    });
    return html("th", { scope: "col", class: column.text ? "text" : undefined }, button);
  });
  // A column with one value throughout is no use as a filter.
  const groups = data.filters.filter(([, values]) => values.length > 1).map(([name, values]) => {
    const options = values.map((value, index) => html("option", { value: index }, value || data.missing));
    return { name, values, select: html("select", { "data-column": filterName(name) }, html("option", { value: "" }, "any"), options) };
  });
  byId("export").before(...groups.map(({ name, select }) => html("label", {}, filterName(name), select)));
  byId("list").tHead.append(html("tr", {}, headings));
  byId("filter-flag").append(...Object.entries(FLAGS).map(([flag, words]) => html("option", { value: flag }, words)));
  byId("filters").addEventListener("input", filter);
  byId("filters").addEventListener("submit", (event) => event.preventDefault());
  byId("previous").addEventListener("click", () => turnTo(state.page - 1));
  byId("next").addEventListener("click", () => turnTo(state.page + 1));
  byId("export").addEventListener("click", exportSelection);
  window.addEventListener("hashchange", openAddressed);
  sort();
  openAddressed();
}

loadData().then(startExplorer, (error) => {
  byId("count").textContent = `The explorer could not load its data (${error.message}). It needs a browser from 2023 or later.`;
});

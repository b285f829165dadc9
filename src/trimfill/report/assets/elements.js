// Build elements and format numbers. Text goes in as text nodes, never as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);

function formatEffect(value) {
  const size = Math.abs(value);
  return size !== 0 && (size < 0.01 || size >= 1e6) ? value.toPrecision(3) : value.toFixed(3);
}

const formatP = (p) => (Number.isNaN(p) ? "" : p < 0.001 ? "<0.001" : p.toFixed(3));
const formatCount = (count) => count.toLocaleString("en-US");
const counted = (count, one, many) => `${formatCount(count)} ${count === 1 ? one : many}`;
const listed = (words) => [words.slice(0, -1).join(", "), words.at(-1)].filter(Boolean).join(" and ");
const fold = (summary, ...children) => html("details", {}, html("summary", {}, summary), ...children);

// Rows start with their label. A cell is text, or an element that is ready.
function labelledTable(id, caption, headings, rows) {
  const cell = (content) => (content instanceof Element ? content : html("td", {}, String(content)));
  const head = html("tr", {}, headings.map((text, i) => html("th", { scope: "col", class: i ? undefined : "text" }, text)));
  const body = rows.map(([label, ...cells]) => html("tr", {}, html("th", { scope: "row", class: "text" }, label), cells.map(cell)));
  const table = html("table", { id }, html("caption", {}, caption), html("thead", {}, head), html("tbody", {}, body));
  return html("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": caption }, table);
}

// The run's content, what the reader has chosen, and the making of text and elements.

const content = JSON.parse(document.getElementById("content").textContent);
const state = {
  language: navigator.language.startsWith("th") ? "th" : "en",
  period: content.periods[0],
  layer: content.periods[0].main,
  area: content.areas.length === 1 ? 0 : null,
  sort: { column: null, descending: false },
};
const MISSING = "–";

const byId = (id) => document.getElementById(id);
const words = () => content.words[state.language];
const layerOf = (name, period = state.period) => content.layers[period.kind][name];
const valueOf = (column, area, period = state.period) => period.columns[column]?.[area] ?? null;
const fill = (text, fields) => text.replace(/\{(\w+)\}/g, (_, name) => fields[name]);

// Strings become text nodes, never markup, so a name can hold anything.
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter(Boolean));
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const show = (id, ...children) => byId(id).replaceChildren(...children.flat().filter(Boolean));
const note = (...sentences) => html("p", { class: "note" }, sentences.filter(Boolean).join(" "));
const swatch = (colour, text) => html("span", {}, html("i", { class: "swatch", style: `background: ${colour}` }), text);

const numberFormats = [0, 1, 2, 3, 4].map(
  (digits) =>
    new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" }),
);

function number(value, decimals) {
  return value === null ? MISSING : numberFormats[decimals].format(value).replace("-", "−");
}

// The page shows two decimals at most; the workbook has them all.
const layerNumber = (value, layer) => number(value, Math.min(layer.decimals, layer.en.unit === "%" ? 1 : 2));
const unitOf = (layer) => (layer.classes || layer.en.unit === "0-1" ? "" : layer[state.language].unit);
const className = (value, layer) => layer.classes[state.language][layer.values.indexOf(value)];

function withUnit(value, layer, text = layerNumber(value, layer)) {
  if (value === null) return words().map.no_data;
  return layer.classes ? `${value} ${className(value, layer)}` : `${text} ${unitOf(layer)}`;
}

// In the reader's language first.
function namesOf(area) {
  const { name_en, name_th } = content.areas[area];
  return [...new Set(state.language === "th" ? [name_th, name_en] : [name_en, name_th])].filter(Boolean);
}

function areasByName() {
  const collator = new Intl.Collator(state.language, { numeric: true });
  const names = content.areas.map((_, area) => namesOf(area)[0] ?? "");
  return [...names.keys()].sort((one, other) => collator.compare(names[one], names[other]));
}

// Rounded down, so that a partial area never reads as 100%.
function percentCovered(area, period = state.period) {
  const percent = Math.floor(100 * valueOf("area_covered", area, period) + 1e-9);
  return percent === 0 ? "<1" : percent;
}

const hasValues = (area) => valueOf("ghi", area) !== null || valueOf("cloud_index", area) !== null;

// The covered share is that of the energy figures, or of the sky's in a period with no energy.
function isPartial(area, period = state.period) {
  const measure = "ghi" in period.columns ? "ghi" : "cloud_index";
  return valueOf("partial", area, period) && valueOf(measure, area, period) !== null;
}

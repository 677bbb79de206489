// The table of areas, for the map's period.

function tableColumns() {
  const pv = "pv_yield_year" in state.period.columns ? "pv_yield_year" : "pv_yield";
  const usual = ["ghi", "dhi", "dni", "optimal_tilt", "gti_optimal", "tilt_gain", pv, "cloud_index"];
  return [...new Set([...usual, state.layer])].filter((name) => layerOf(name) && name in state.period.columns);
}

// Areas with no value come last in both directions.
function sortedAreas(column, descending) {
  const areas = areasByName();
  if (column === null) return descending ? areas.reverse() : areas;
  const known = areas.filter((area) => valueOf(column, area) !== null);
  known.sort((one, other) => (valueOf(column, one) - valueOf(column, other)) * (descending ? -1 : 1));
  return [...known, ...areas.filter((area) => valueOf(column, area) === null)];
}

function matchesSearch(area) {
  const plain = (text) => text.normalize("NFKC").toLowerCase().replace(/\s/g, "");
  const { iso, name_en, name_th } = content.areas[area];
  return [iso, name_en, name_th].some((name) => plain(name).includes(plain(byId("search").value)));
}

function headerCell(column, title, unit) {
  const sorted = state.sort.column === column;
  const button = html("button", { "data-column": column ?? "" }, title, html("small", {}, unit || "\u00a0"));
  button.onclick = () => {
    state.sort = { column, descending: sorted ? !state.sort.descending : column !== null };
    drawTable();
    document.querySelector("#areas [aria-sort] button").focus({ preventScroll: true });
  };
  const order = sorted ? { "aria-sort": state.sort.descending ? "descending" : "ascending" } : {};
  return html("th", { scope: "col", ...order }, button);
}

function tableRow(area, columns) {
  const [name, otherName] = namesOf(area);
  const remark = hasValues(area)
    ? isPartial(area) && fill(words().table.partial, { percent: percentCovered(area) })
    : words().map.no_data;
  return html(
    "tr",
    { "data-area": area, class: area === state.area ? "chosen" : "" },
    html(
      "th",
      { scope: "row" },
      html("button", {}, name),
      otherName && html("small", { class: "other-name" }, otherName),
      remark && html("small", { class: "partial" }, remark),
    ),
    columns.map((column) => html("td", {}, layerNumber(valueOf(column, area), layerOf(column)))),
  );
}

function drawTable() {
  const columns = tableColumns();
  if (state.sort.column !== null && !columns.includes(state.sort.column)) state.sort = { column: null, descending: false };
  const areas = sortedAreas(state.sort.column, state.sort.descending).filter(matchesSearch);
  const headers = columns.map((name) => headerCell(name, layerOf(name)[state.language].title, layerOf(name)[state.language].unit));
  show(
    "areas",
    html("thead", {}, html("tr", {}, headerCell(null, words().table.name), headers)),
    html("tbody", {}, areas.map((area) => tableRow(area, columns))),
  );
  show("table-period", state.period.label[state.language]);
  show("count", fill(words().table.count, { shown: areas.length, total: content.areas.length }));
}

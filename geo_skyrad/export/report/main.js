// The controls. Every change goes through `choose`, which redraws the page from `state`.

function drawControls() {
  const { language, period } = state;
  const text = words();
  document.documentElement.lang = language;
  document.title = (content.simulated ? `${text.simulated.stamp}: ` : "") + content.title[language];
  for (const button of document.querySelectorAll("[data-language]")) {
    button.setAttribute("aria-pressed", button.dataset.language === language);
  }
  const offer = (id, options, chosen) => {
    show(id, options.map(([value, name]) => html("option", { value }, name)));
    byId(id).value = chosen;
  };
  const position = content.periods.indexOf(period);
  const layers = Object.entries(content.layers[period.kind]);
  offer("layer", layers.map(([name, layer]) => [name, layer[language].title]), state.layer);
  offer("period", content.periods.map(({ name, label }) => [name, label[language]]), period.name);
  offer("area", [["", text.area.prompt], ...areasByName().map((area) => [area, namesOf(area)[0]])], state.area ?? "");
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).disabled = !content.periods[position + step];
    byId(id).ariaLabel = text.map[id];
    byId(id).onclick = () => choose({ period: content.periods[position + step] });
  }
  byId("search").placeholder = byId("search").ariaLabel = text.table.search;
}

function choose(changes) {
  Object.assign(state, changes);
  if (!layerOf(state.layer)) state.layer = state.period.main;
  drawControls();
  drawMap();
  outlineChosen();
  drawPanel();
  drawTable();
}

function chooseClickedArea(event) {
  const area = event.target.closest("[data-area]")?.dataset.area;
  if (area === undefined) return;
  choose({ area: Number(area) });
  const { top } = byId("area-card").getBoundingClientRect();
  const fromTable = event.currentTarget.id === "areas";
  if (fromTable || top > innerHeight - 100) byId("area-card").scrollIntoView();
}

byId("layer").onchange = ({ target }) => choose({ layer: target.value });
byId("period").onchange = ({ target }) => choose({ period: content.periods[target.selectedIndex] });
byId("area").onchange = ({ target }) => choose({ area: target.value === "" ? null : Number(target.value) });
byId("map").onclick = byId("areas").onclick = chooseClickedArea;
byId("map").onpointermove = moveTooltip;
byId("map").onpointerleave = () => (byId("tooltip").hidden = true);
byId("search").oninput = drawTable;
byId("print").onclick = () => print();
for (const button of document.querySelectorAll("[data-language]")) {
  button.onclick = () => choose({ language: button.dataset.language });
}
choose({});
byId("needs-script").hidden = "DecompressionStream" in window;

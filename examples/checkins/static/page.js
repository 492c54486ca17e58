const $ = (id) => document.getElementById(id);
const here = () => ({ lng: $("lng").value, lat: $("lat").value });
const colour = (share) => `hsl(${35 - 125 * share} 80% ${62 - 42 * share}%)`;

async function ask(path, query, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}?${new URLSearchParams(query)}`, post);
  const answer = await response.json();
  if (response.ok) return answer;
  // gridsql gives a sentence, and FastAPI a list of fields.
  throw new Error(answer.detail.map?.((field) => `${field.loc.at(-1)}: ${field.msg}`).join("; ") ?? answer.detail);
}

function on(id, type, action) {
  $(id).addEventListener(type, (event) => {
    event.preventDefault();
    $("error").textContent = "";
    action(event).catch((error) => ($("error").textContent = error.message));
  });
}

function list(id, lines) {
  $(id).replaceChildren(...lines.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
}

async function findTowns() {
  const towns = await ask("nearby", here());
  list("towns", towns.map((town) => `${town.name}, ${town.country}: ${(town.meters / 1000).toFixed(1)} km`));
}

async function drawMap() {
  const map = await ask("map", { level: $("level").value });
  const most = map.cells.reduce((largest, cell) => Math.max(largest, cell.count), 2);
  $("map").setAttribute("viewBox", map.view);
  $("outline").setAttribute("d", map.outline);
  $("graticule").setAttribute("d", map.graticule);
  $("most").textContent = most;
  $("scale").style.background = `linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(colour)})`;
  $("cells").replaceChildren();
  for (const cell of map.cells) {
    const path = $("cells").appendChild(document.createElementNS($("map").namespaceURI, "path"));
    path.setAttribute("d", cell.path);
    path.style.color = colour(Math.log(cell.count) / Math.log(most));
    path.appendChild(document.createElementNS($("map").namespaceURI, "title")).textContent = `${cell.code}: ${cell.count}`;
  }
}

on("check-in", "submit", async () => {
  const { cell, position } = await ask("check-ins", {}, { note: $("note").value, ...here() });
  $("checked-in").textContent = `Saved in cell ${cell}. Keep the position code: ${position}.`;
  $("position").value = position;
});

on("drift", "click", async () => {
  const east = 10 / (111320 * Math.cos(($("lat").value * Math.PI) / 180));
  $("lng").value = (Number($("lng").value) + east).toFixed(6);
});

on("recover", "submit", async () => {
  const found = await ask("check-ins", { position: $("position").value, ...here() });
  $("recovered").textContent =
    `This fix is in cell ${found.drifted_cell}. The code leads to cell ${found.cell}` +
    (found.notes.length ? ":" : ", which has no such note.");
  list("notes", found.notes);
});

on("map", "click", async (event) => {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform($("map").getScreenCTM().inverse());
  const point = await ask("point", { x, y });
  if (!point) return;
  $("lng").value = point.lng;
  $("lat").value = point.lat;
  await findTowns();
});

on("nearby", "submit", findTowns);
on("level", "change", drawMap);
$("level").dispatchEvent(new Event("change"));

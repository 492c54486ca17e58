const $ = (id) => document.getElementById(id);
const here = () => ({ lng: $("lng").value, lat: $("lat").value });
const colour = (share) => `hsl(${35 - 125 * share} 80% ${62 - 42 * share}%)`;

async function ask(path, query, { body, signal }) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}?${new URLSearchParams(query)}`, { ...post, signal });
  const answer = await response.json();
  if (response.ok) return answer;
  // gridsql gives a sentence, and FastAPI a list of fields.
  throw new Error(answer.detail.map?.((field) => `${field.loc.at(-1)}: ${field.msg}`).join("; ") ?? answer.detail);
}

// Answers can arrive out of order, so an action cancels the one before it that writes the same part of the page.
const running = {};

function on(id, type, action, part = id) {
  $(id).addEventListener(type, (event) => {
    event.preventDefault();
    $("error").textContent = "";
    running[part]?.abort();
    const { signal } = (running[part] = new AbortController());
    action(signal, event).catch((error) => {
      if (!signal.aborted) $("error").textContent = error.message;
    });
  });
}

function list(id, lines) {
  $(id).replaceChildren(...lines.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
}

function draw(parent, tag, attributes, title) {
  const shape = $(parent).appendChild(document.createElementNS($(parent).namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.appendChild(document.createElementNS(shape.namespaceURI, "title")).textContent = title;
}

// As in any web map, the bounds run past ±180 and past the poles. Box.viewport takes them as they are.
async function drawCloseUp(signal) {
  const [lng, lat, up] = [Number($("lng").value), Number($("lat").value), $("span").value / 2];
  const across = up / Math.max(Math.cos((lat * Math.PI) / 180), 0.2);
  const bounds = { west: lng - across, south: lat - up, east: lng + across, north: lat + up };
  const { towns, complete, zones } = await ask("view", bounds, { signal });
  const x = (east) => (100 * (east - lng - 360 * Math.round((east - lng) / 360))) / across;
  const y = (north) => (100 * (lat - north)) / up;
  $("close-up").replaceChildren();
  const names = Object.keys(zones ?? {});
  const tint = (zone) => (zone ? `hsl(${20 + (360 * names.indexOf(zone)) / names.length} 75% 36%)` : "#7c8b96");
  for (const zone of names) {
    const points = zones[zone].map(([east, north]) => `${x(east)},${y(north)}`).join(" ");
    draw("close-up", "polygon", { points, color: tint(zone) }, zone);
  }
  for (const town of towns) {
    draw("close-up", "circle", { cx: x(town.lng), cy: y(town.lat), r: 1.6, color: tint(town.zone) }, town.name);
  }
  $("in-view").textContent = `Towns in view: ${complete ? "" : "over "}${towns.length}`;
  const counts = names.map((zone) => `${zone}: ${towns.filter((town) => town.zone === zone).length}`);
  list("zones", zones ? counts : ["Zones need a server with PostGIS."]);
  names.forEach((zone, n) => ($("zones").children[n].style.color = tint(zone)));
}

async function findTowns(signal) {
  const towns = await ask("nearby", here(), { signal });
  list("towns", towns.map((town) => `${town.name}, ${town.country}: ${(town.meters / 1000).toFixed(1)} km`));
  $("span").dispatchEvent(new Event("change"));
}

async function drawMap(signal) {
  const map = await ask("map", { level: $("level").value }, { signal });
  const most = map.cells.reduce((largest, cell) => Math.max(largest, cell.count), 2);
  $("map").setAttribute("viewBox", map.view);
  $("outline").setAttribute("d", map.outline);
  $("graticule").setAttribute("d", map.graticule);
  $("most").textContent = most;
  $("scale").style.background = `linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(colour)})`;
  $("cells").replaceChildren();
  for (const cell of map.cells) {
    const color = colour(Math.log(cell.count) / Math.log(most));
    draw("cells", "path", { d: cell.path, color }, `${cell.code}: ${cell.count}`);
  }
}

// A check-in is never cancelled, since its note could be lost. The next one waits for it.
on("check-in", "submit", async () => {
  const button = $("check-in").querySelector("button");
  const body = { note: $("note").value, ...here() };
  button.disabled = true;
  const { cell, position } = await ask("check-ins", {}, { body }).finally(() => (button.disabled = false));
  $("checked-in").textContent = `Saved in cell ${cell}. Keep the position code: ${position}.`;
  $("position").value = position;
});

on("drift", "click", async () => {
  const east = 10 / (111320 * Math.cos(($("lat").value * Math.PI) / 180));
  $("lng").value = (Number($("lng").value) + east).toFixed(6);
});

on("recover", "submit", async (signal) => {
  const found = await ask("check-ins", { position: $("position").value, ...here() }, { signal });
  $("recovered").textContent =
    `This fix is in cell ${found.drifted_cell}. The code leads to cell ${found.cell}` +
    (found.notes.length ? ":" : ", which has no such note.");
  list("notes", found.notes);
});

async function findTownsAtClick(signal, event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform($("map").getScreenCTM().inverse());
  const point = await ask("point", { x, y }, { signal });
  if (!point) return;
  $("lng").value = point.lng;
  $("lat").value = point.lat;
  await findTowns(signal);
}

on("map", "click", findTownsAtClick, "towns");
on("nearby", "submit", findTowns, "towns");
on("level", "change", drawMap);
on("span", "change", drawCloseUp);
for (const id of ["level", "span"]) $(id).dispatchEvent(new Event("change"));

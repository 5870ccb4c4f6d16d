import { make } from "./elements.js";

const COLOURS = { susceptible: "#8aa5bd", latent: "#e69f00", infectious: "#d1341f", recovered: "#009e73", dead: "#1d2733" };
// Shapes start from a paler blue, which would otherwise blend with red to grey.
const RGB = Object.values({ ...COLOURS, susceptible: "#cfe0ee" }).map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
const FULL_AT = 0.25; // the share infected at which a shape is wholly their colour

function shade([susceptible, latent, infectious, recovered]) {
  const well = susceptible + recovered, ill = latent + infectious;
  const tint = Math.min(Math.sqrt(ill / (well + ill) / FULL_AT), 1);
  const weights = [(1 - tint) * susceptible / (well || 1), tint * latent / (ill || 1), tint * infectious / (ill || 1), (1 - tint) * recovered / (well || 1)];
  return `rgb(${[0, 1, 2].map((part) => weights.reduce((sum, weight, i) => sum + weight * RGB[i][part], 0))})`;
}

export function prepareMap(map) {
  for (const shape of Object.values(map.shapes).flat()) shape.path = new Path2D(shape.path);
  for (const floor of map.floors) floor.walls = new Path2D(floor.walls);
  return map;
}

export function drawMap(canvas, map, side, view, floor) {
  const [left, top, width, height] = map.box, pen = canvas.getContext("2d");
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const scale = 0.98 * Math.min(canvas.width / width, canvas.height / height), pixel = devicePixelRatio / scale;
  pen.setTransform(scale, 0, 0, scale, canvas.width / 2 - scale * (left + width / 2), canvas.height / 2 - scale * (top + height / 2));
  const shapes = map.shapes[view], counts = side.counts ?? [];
  const most = Math.max(...counts.map(([, ...people]) => people.reduce((a, b) => a + b)));
  for (const [number, ...people] of counts) {
    pen.fillStyle = shade(people);
    pen.globalAlpha = view === "people" ? 0.45 + 0.55 * Math.sqrt(people.reduce((a, b) => a + b) / most) : 0.9;
    pen.fill(shapes[number].path, "evenodd");
  }
  Object.assign(pen, { globalAlpha: 1, strokeStyle: "#b9c2cb", lineWidth: 0.7 * pixel });
  if (view === "places" || map.floors.length) {
    for (const shape of map.shapes.places) if ((shape.floor ?? floor) === floor) pen.stroke(shape.path);
  }
  pen.fillStyle = COLOURS.dead;
  if (map.floors.length) pen.fill(map.floors[floor].walls, "evenodd");
  if (side.dots) {
    const dots = new Uint16Array(Uint8Array.from(atob(side.dots), (byte) => byte.charCodeAt(0)).buffer);
    const usual = Math.max(1.3, Math.min(5, 170 / Math.sqrt(dots.length))) * pixel;
    // The infected are drawn last and larger, to be seen in a crowd.
    for (const state of [0, 3, 1, 2]) {
      const size = usual + (state % 3 ? pixel : 0);
      pen.fillStyle = Object.values(COLOURS)[state];
      for (let at = 0; at < dots.length; at += 3) {
        if (dots[at + 2] === state) pen.fillRect(left + dots[at] / 65535 * width - size / 2, top + dots[at + 1] / 65535 * height - size / 2, size, size);
      }
    }
  }
  canvas.title = "";
  canvas.onmousemove = ({ offsetX, offsetY }) => {
    const [number, ...people] = counts.findLast(([one]) => pen.isPointInPath(shapes[one].path, offsetX * devicePixelRatio, offsetY * devicePixelRatio)) ?? [];
    canvas.title = people.length ? `${shapes[number].name}: ${people.map((count, i) => `${count.toLocaleString("en")} ${Object.keys(COLOURS)[i]}`).join(", ")}` : "";
  };
}

export function legend(map, side) {
  const states = Object.entries(side.totals).map(([state, count]) => make("span", { style: `--colour: ${COLOURS[state]}` }, `${count.toLocaleString("en")} ${state}`));
  const remarks = [side.off_map && `${side.off_map.toLocaleString("en")} off this map.`, side.counts && `Full red is ${100 * FULL_AT}% infected.`, map.credit];
  return [...states, ...remarks.filter(Boolean).map((text) => make("span", {}, text))];
}

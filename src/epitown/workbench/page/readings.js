import { byId, make, offer } from "./elements.js";

export const SIDE_COLOURS = ["#0072b2", "#d55e00"];
const USUAL = ["infectious", "new_infections"];

export function drawReadings(run, sides) {
  const date = (day) => new Date(Date.parse(run.start) + day * 864e5).toISOString().slice(0, 10);
  USUAL.forEach((usual, i) => {
    const select = byId(`column-${i}`), columns = Object.keys(sides[0].curves);
    if (select.length !== columns.length) offer(select, columns, columns.includes(select.value) ? select.value : usual);
    const lines = sides.map(({ curves }, side) => ({
      x: curves[select.value].map((_, day) => date(day)), y: curves[select.value], mode: "lines", name: "", line: { color: SIDE_COLOURS[side], width: side ? 2 : 4 },
    }));
    const highest = Math.max(...lines.flatMap(({ y }) => y), 0);
    Plotly.react(`curve-${i}`, lines, {
      showlegend: false, hovermode: "x", margin: { l: 48, r: 12, t: 4, b: 24 }, font: { family: "system-ui, sans-serif", size: 12, color: "#5d6b7a" },
      xaxis: { type: "date", range: [date(0), date(run.days - 1)], tickformat: "%-d %b", showgrid: false, fixedrange: true },
      yaxis: { range: [0, 1.08 * highest || 4], gridcolor: "#e4e8ec", zerolinecolor: "#b9c2cb", fixedrange: true },
    }, { responsive: true, displayModeBar: false });
  });
  byId("indicators").replaceChildren(
    make("tr", {}, make("th"), sides.map(({ name }, side) => make("th", { style: `color: ${SIDE_COLOURS[side]}` }, name))),
    ...Object.keys(sides[0].indicators).map((heading) => make("tr", {}, make("td", {}, heading), sides.map((side) => make("td", {}, side.indicators[heading])))),
  );
}

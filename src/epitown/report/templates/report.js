const figures = JSON.parse(document.getElementById("figures").textContent);
for (const [name, figure] of Object.entries(figures)) {
  Plotly.newPlot(`chart-${name}`, figure.data, figure.layout, { responsive: true, displayModeBar: false });
}

// Every row of tabs picks the same strategy. A trace's `meta` is the number of the one it belongs to.
const rows = [...document.querySelectorAll(".tabs")].map((row) => [...row.children]);
rows.forEach((row) => row.forEach((tab, chosen) => tab.addEventListener("click", () => {
  rows.forEach((others) => others.forEach((other, i) => other.setAttribute("aria-pressed", i === chosen)));
  document.querySelectorAll(".busiest").forEach((list, i) => { list.hidden = i !== chosen; });
  document.dispatchEvent(new CustomEvent("strategy", { detail: chosen }));
  for (const [name, { data }] of Object.entries(figures)) {
    if (data.some((trace) => trace.meta !== undefined)) {
      Plotly.restyle(`chart-${name}`, { visible: data.map((trace) => (trace.meta ?? chosen) === chosen) });
    }
  }
})));

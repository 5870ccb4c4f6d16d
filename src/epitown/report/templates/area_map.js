{
  const { names, days, most, colours, rates } = JSON.parse(document.getElementById("areas").textContent);
  play((strategy, frame) => {
    document.querySelectorAll("#area-map path").forEach((path, area) => {
      const rate = rates[strategy][frame][area];
      path.setAttribute("fill", rate ? colours[Math.ceil(rate / most * (colours.length - 1))] : "#fff");
      path.firstChild.textContent = `${names[area]}: ${rate.toLocaleString("en")} per 100,000`;
    });
    return days[frame];
  });
}

// Plotly reads a few HTML tags in its labels, so users' text is escaped first.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const LAYOUT = { margin: { l: 70, r: 10, t: 30, b: 50 }, hovermode: "closest", font: { family: "system-ui, sans-serif" },
                 legend: { orientation: "h", y: 1, yanchor: "bottom" } };
const SHAPES = { supplier: "triangle-up", backup: "triangle-down", warehouse: "diamond", plant: "square", dc: "cross", market: "circle" };

function drawFront(kept, plans) {
  const [x, y, colour] = ["x", "y", "colour"].map((id) => byId(id).value);
  const scale = (name) => ({ title: { text: plain(labelOf(name)) }, tickformat: isShare(name) ? ".1%" : "", zeroline: false });
  const describe = (plan) => [planName(plan), ...FIGURES.map((name) => `${plain(labelOf(name))}: ${formatOf(name)(figure(plan, name))}`)].join("<br>");
  const points = (members, marker, more) => ({
    mode: "markers", x: members.map((plan) => figure(plan, x)), y: members.map((plan) => figure(plan, y)),
    customdata: members, marker, hoverinfo: "skip", showlegend: false, ...more });
  const clickable = (members) => ({ hoverinfo: "text", hovertext: members.map(describe) });
  const size = run.count > 500 ? 6 : 10, inside = new Set(kept), { title, tickformat } = scale(colour);
  const traces = [
    points(range(run.count).filter((plan) => !inside.has(plan)), { size, color: "#dde2e7" }),
    points(kept, { size, color: kept.map((plan) => figure(plan, colour)), colorscale: "Viridis",
                   colorbar: { title: { ...title, side: "right" }, tickformat, thickness: 14 } }, clickable(kept)),
    ...plans.map((plan, place) => points([plan],
      { size: 22, symbol: place ? "square-open" : "circle-open", color: run.colours[place ? 3 : 1], line: { width: 3 } },
      { name: planName(plan), showlegend: true })),
  ];
  if (BASELINE !== null) {
    traces.push(points([BASELINE], { size: 15, symbol: "star", color: "black" }, { ...clickable([BASELINE]), name: "Baseline", showlegend: true }));
  }
  return Plotly.react("front", traces, { ...LAYOUT, showlegend: true, xaxis: scale(x), yaxis: scale(y), uirevision: x + y }, CONFIG);
}

// One trace for each role and width, because a trace for each flow would be slow.
function flowTraces(shipped, peak, widest) {
  const groups = new Map(), colours = new Map(run.roleColours);
  for (const { origin, destination, quantity } of shipped) {
    const width = Math.ceil(12 * Math.sqrt(quantity / peak)) * widest / 12, key = `${run.roles[origin]} ${width}`;
    if (!groups.has(key)) {
      groups.set(key, { mode: "lines", x: [], y: [], opacity: 0.5, hoverinfo: "skip", showlegend: false,
                        line: { width, color: colours.get(run.roles[origin]) } });
    }
    for (const axis of "xy") groups.get(key)[axis].push(run[axis][origin], run[axis][destination], null);
  }
  const middle = (axis) => shipped.map((flow) => (run[axis][flow.origin] + run[axis][flow.destination]) / 2);
  return [...groups.values(), {
    mode: "markers", x: middle("x"), y: middle("y"), marker: { opacity: 0, color: "#4d5966" }, showlegend: false, hoverinfo: "text",
    hovertext: shipped.map((flow) => plain(`${run.sites[flow.origin]} → ${run.sites[flow.destination]}: ${rough(flow.quantity)} ${run.unit}`)) }];
}

// The sites whose names fit: none is written over one that is already there.
function labelled(sites) {
  const spread = (axis) => Math.max(...run[axis]) - Math.min(...run[axis]) || 1, placed = [];
  const near = (one, another, axis, share) => Math.abs(run[axis][one] - run[axis][another]) < share * spread(axis);
  for (const site of sites) {
    const reach = (other) => 0.005 * (run.sites[site].length + run.sites[other].length);
    if (!placed.some((other) => near(site, other, "x", reach(other)) && near(site, other, "y", 0.028))) placed.push(site);
  }
  return placed;
}

function drawMap(plan, scenario) {
  const design = of("design", plan), shipped = flows(plan, scenario);
  const roleOf = (site) => (design[site] !== CLOSED ? run.roles[site] : run.customers[site] ? "market" : "closed");
  const open = SITES.filter((site) => roleOf(site) !== "closed"), few = open.length <= run.mostLabels, size = few ? 12 : 7;
  const peak = (shipped ?? []).reduce((most, flow) => Math.max(most, flow.quantity), 0);
  const marks = (name, sites, marker, more) => ({
    name, mode: "markers", x: sites.map((site) => run.x[site]), y: sites.map((site) => run.y[site]), marker, hoverinfo: "text",
    hovertext: sites.map((site) => plain(`${run.sites[site]}: ${choiceName(site, design[site])}`)), ...more });
  const named = few ? labelled(open) : [];
  const traces = [
    ...flowTraces(shipped ?? [], peak, few ? 8 : 5),
    ...run.roleColours.map(([role, color]) => marks(role, open.filter((site) => roleOf(site) === role),
      { size: role === "market" ? 0.7 * size : size, color, symbol: SHAPES[role] })),
    marks("closed", SITES.filter((site) => roleOf(site) === "closed"), { size: 0.6 * size, color: "#b3bac1", symbol: "x" }),
    marks(run.ring, open.filter((site) => isRinged(site, design[site])), { size: 1.6 * size, color: "black", symbol: "circle-open" }),
    marks("critical", open.filter((site) => of("critical", plan)[site]), { size: 1.9 * size, color: run.colours[1], symbol: "square-open" }),
    marks("names", named, {}, { mode: "text", text: named.map((site) => plain(run.sites[site]) + "<br> <br> "),
                                textfont: { size: 11, shadow: "auto" }, hoverinfo: "skip", showlegend: false }),
  ];
  const axes = run.tiers.length
    ? { xaxis: { tickvals: range(run.tiers.length), ticktext: run.tiers, range: [-0.4, run.tiers.length - 0.6], showgrid: false, zeroline: false },
        yaxis: { visible: false } }
    : { xaxis: { title: { text: "Longitude (°)" }, zeroline: false },
        yaxis: { title: { text: "Latitude (°)" }, zeroline: false, scaleanchor: "x", scaleratio: run.aspect } };
  byId("map-note").textContent = shipped
    ? `${planName(plan)}, over all items and periods. Lines take their origin's colour, and the widest carries ${rough(peak)} ${run.unit}. Point at a site, or at the middle of a line.`
    : `To keep this page small, it holds no flows for this plan. Draw them with: resilnet plot RUN --kind map --plan ${plan + 1}`;
  return Plotly.react("map", traces, { ...LAYOUT, ...axes, uirevision: "kept" }, CONFIG);
}

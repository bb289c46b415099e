// One plan's map in one scenario.
const SHAPES = { supplier: "triangle-up", backup: "triangle-down", warehouse: "diamond", plant: "square", dc: "cross" };
const hiddenTraces = new Set();  // by name: those that the reader has switched off in the legend
let drawnView = null;

// The short way round. A lane over the map's edge has two parts, which leave it on either side.
function path({ origin, destination }) {
  const [from, to] = [run.x[origin], run.x[destination]], turn = 360 * Math.round((to - from) / 360), y = [run.y[origin], run.y[destination], null];
  return turn ? { x: [from, to - turn, null, from + turn, to, null], y: [...y, ...y] } : { x: [from, to, null], y };
}

function lineTrace(lanes, line, more) {
  const paths = lanes.map(path);
  return { mode: "lines", x: paths.flatMap(({ x }) => x), y: paths.flatMap(({ y }) => y), line, hoverinfo: "skip", ...more };
}

// Invisible marks at the lanes' middles, which answer the pointer.
function middleTrace(lanes, describe) {
  const middle = (axis) => lanes.map(path).map((points) => (points[axis][0] + points[axis][1]) / 2);
  return { mode: "markers", x: middle("x"), y: middle("y"), marker: { opacity: 0, color: "#4d5966" }, showlegend: false, hoverinfo: "text",
           hovertext: lanes.map((lane) => plain(`${laneName(lane.origin, lane.destination)}: ${describe(lane)}`)) };
}

// One trace for each role and width, because a trace for each flow would be slow.
function flowTraces(shipped, peak, widest) {
  const groups = new Map(), colours = new Map(run.roleColours);
  for (const flow of shipped) {
    const width = Math.ceil(12 * Math.sqrt(flow.quantity / peak)) * widest / 12, color = colours.get(run.roles[flow.origin]), key = `${color} ${width}`;
    if (!groups.has(key)) groups.set(key, { line: { width, color }, lanes: [] });
    groups.get(key).lanes.push(flow);
  }
  return [...[...groups.values()].map(({ line, lanes }) => lineTrace(lanes, line, { opacity: 0.5, showlegend: false })),
    middleTrace(shipped, (flow) => `${rough(flow.quantity)} ${run.unit}${flow.cost === undefined ? "" : `, for ${rough(flow.cost)} ${run.currency}`}`)];
}

function closedLaneTraces(scenario, period, isShown) {
  const periodsOf = ({ row }) => range(run.periods.length).filter((one) => arrays.closedPeriods[row * run.periods.length + one]);
  const closed = (rowsOf("closed", arrays, scenario) ?? []).filter((lane) => isShown(lane) && (period === null || periodsOf(lane).includes(period)));
  const describe = (lane) => `${run.routes[lane.route]} closed${run.periods.length > 1 ? ` in ${during(periodsOf(lane), run.periods)}` : ""}`.trim();
  return [lineTrace(closed, { width: 1.5, dash: "dash", color: run.mapColours.closed }, { name: "closed lane" }), middleTrace(closed, describe)];
}

function countryTrace() {
  const [x, y] = [0, 1].map((axis) => range(arrays.outlines.length / 2).map((point) => arrays.outlines[2 * point + axis]));
  return { mode: "lines", x, y, fill: "toself", fillcolor: run.mapColours.land, line: { width: 0.7, color: run.mapColours.border },
           hoverinfo: "skip", showlegend: false };
}

// The reader's zoom stays until another view is chosen.
function mapAxes() {
  const view = run.views[byId("view").value], now = view === drawnView ? byId("map")._fullLayout : null;
  const spanning = (axis, low, high) => ({ range: now ? [...now[axis].range] : [low, high] });
  drawnView = view;
  if (run.columns.length) {
    return { xaxis: { tickvals: range(run.columns.length), ticktext: run.columns, showgrid: false, zeroline: false, ...spanning("xaxis", -0.4, run.columns.length - 0.6) },
             yaxis: { visible: false, ...spanning("yaxis", 0, 1) }, margin: { l: 0, r: 0, t: 0, b: 24 } };
  }
  return { xaxis: { visible: false, ...spanning("xaxis", view.west, view.east) }, margin: { l: 0, r: 0, t: 0, b: 0 }, plot_bgcolor: run.mapColours.sea,
           yaxis: { visible: false, ...spanning("yaxis", view.south, view.north), scaleanchor: "x", scaleratio: view.aspect } };
}

function withLegendKept(traces) {
  for (const { name, visible } of byId("map").data ?? []) hiddenTraces[name && visible === "legendonly" ? "add" : "delete"](name);
  return traces.map((trace) => (hiddenTraces.has(trace.name) ? { ...trace, visible: "legendonly" } : trace));
}

function mapNote(plan, scenario, period, { shipped, peak, hit, open, service }) {
  const summed = period === null ? `items and periods${run.leadIn ? ", with the lead-in" : ""}` : "items, in the period in which they leave";
  const { west, east, south, north } = drawnView, isOutside = (site) => run.x[site] < west || run.x[site] > east || run.y[site] < south || run.y[site] > north;
  const outside = run.columns.length ? [] : open.filter(isOutside);
  return [
    shipped ? `Flows are summed over ${summed}. Lines take their origin's colour, and the widest carries ${rough(peak)} ${run.unit}.`
      : `${leftOut(plan, period === null ? "flows" : "flows by period")}.`,
    run.hasScenarios && !service && "The markets' service in this period is not in this page.",
    outside.length && `Beyond the customers' region: ${listed(outside.map((site) => run.sites[site]), "open sites")}.`,
    effectSentences(scenario),
    hit.length && "A site is marked as hit even if its level protects it.",
    of("critical", plan).includes(1) && "A critical site handles more than its threshold.",
    run.credit && `${run.credit}.`].filter(Boolean).join(" ");
}

// The period may be null, for all of them together.
async function drawMap(plan, scenario, period) {
  const design = of("design", plan), isAll = period === null, tier = byId("tier").value;
  const service = isAll ? siteService(plan, scenario) : periodSiteService(plan, scenario, period);
  const inTier = ({ origin }) => !tier || run.tierOf[origin] === tier, shipped = flows(plan, scenario, period)?.filter(inTier);
  const hit = isAll ? run.hit[scenario] ?? [] : [...new Set(run.effects[scenario].flatMap(({ sites, periods }) => (periods.includes(period) ? sites : [])))];
  const roleOf = (site) => (stateIn(design[site], period) !== CLOSED ? run.roles[site] : run.hosts[site] ? "market" : "closed");
  const isOpen = (site) => roleOf(site) !== "closed", open = SITES.filter(isOpen), few = open.length <= run.manySites && !isNarrow(), size = few ? 12 : 8;
  const peak = (shipped ?? []).reduce((most, flow) => Math.max(most, flow.quantity), 0), about = owned[plan].short ? "" : "about ";
  const describe = (site) => `${run.sites[site]}: ${choiceName(site, design[site])}` + (hit.includes(site) ? ", hit" : "")
    + (service && !Number.isNaN(service[site]) ? `, ${service[site] < 1 ? about : ""}${percent(service[site])} served` : "");
  const marks = (name, sites, marker) => ({
    name, mode: "markers", x: sites.map((site) => run.x[site]), y: sites.map((site) => run.y[site]), marker, hoverinfo: "text",
    hovertext: sites.map((site) => plain(describe(site))) });
  const markets = open.filter((site) => roleOf(site) === "market"), served = (site) => (Number.isNaN(service?.[site] ?? NaN) ? 1 : service[site]);
  const classOf = (site) => run.serviceClasses.findIndex(([least]) => served(site) >= least), edge = { width: 0.5, color: "#333" };
  const traces = [
    countryTrace(),
    marks("hit", hit, { size: 2.8 * size, color: run.mapColours.hit, opacity: 0.4 }),
    ...flowTraces(shipped ?? [], peak, few ? 7 : 4),
    ...closedLaneTraces(scenario, period, (lane) => inTier(lane) && isOpen(lane.origin) && isOpen(lane.destination)),
    marks("closed", SITES.filter((site) => !isOpen(site)), { size: 0.6 * size, color: "#a5adb5", symbol: "x" }),
    ...(service ? run.serviceClasses.map(([, label, color], place) =>
      marks(`market ${label}`, markets.filter((site) => classOf(site) === place), { size: (place ? 0.9 : 0.65) * size, color, line: edge }))
      : [marks("market", markets, { size: 0.65 * size, color: "white", line: { ...edge, width: 1 } })]),
    ...run.roleColours.filter(([role]) => role in SHAPES).map(([role, color]) =>
      marks(role, open.filter((site) => roleOf(site) === role), { size, color, symbol: SHAPES[role] })),
    marks(run.ring, open.filter((site) => isRinged(site, design[site])), { size: 1.6 * size, color: "black", symbol: "circle-open" }),
    marks("critical", open.filter((site) => of("critical", plan)[site]), { size: 1.9 * size, color: run.colours[1], symbol: "square-open" }),
  ];
  const foremost = new Set([...hit, ...open.filter((site) => roleOf(site) !== "market")]);
  toName = [...new Set([...foremost, ...markets.toSorted((one, another) => served(one) - served(another))])]
    .map((site) => ({ site, foremost: foremost.has(site) }));
  const axes = mapAxes(), legend = { orientation: "h", y: run.columns.length ? -0.06 : 0, yanchor: "top", font: { size: 11 } };
  byId("map-heading").textContent = `${planName(plan)}: flows ${tier && `from ${tier} sites `}in ${run.scenarios[scenario]}${isAll ? "" : `, ${periodWords(period)}`}`;
  byId("map-note").replaceChildren(mapNote(plan, scenario, period, { shipped, peak, hit, open, service }),
    classed("on-screen", "span", layout().dragmode ? " Point at a site or the middle of a line, and drag to zoom." : " Tap a site or the middle of a line."));
  await Plotly.react("map", withLegendKept(traces), { ...layout(), ...axes, legend },
    { ...CONFIG, doubleClick: "reset", modeBarButtonsToRemove: [...CONFIG.modeBarButtonsToRemove, "autoScale2d"] });
  return nameSites();
}

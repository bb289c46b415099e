// The tables about one plan in one scenario: who goes short, who serves whom, what is full, and what each flow costs.
const MOST_ROWS = 300;
const unfoldedTables = new Set();

// A long table shows its first rows, says so, and offers the rest. A search looks through all rows.
function fillLong(id, headings, rows, note) {
  const query = byId(`${id}-search`)?.value.trim().toLowerCase() ?? "", lowered = (cell) => (cell.textContent ?? cell).toLowerCase();
  const found = query ? rows.filter((row) => row.slice(0, 2).some((cell) => lowered(cell).includes(query))) : rows;
  const isCut = found.length > MOST_ROWS && !unfoldedTables.has(id);
  fill(id, headings, isCut ? found.slice(0, MOST_ROWS) : found);
  byId(`${id}-note`).replaceChildren(note, query && ` The search finds ${number(found.length)} of ${counted(rows.length, "row")}.`,
    ...(isCut ? [` These are the first ${MOST_ROWS} of ${number(found.length)} rows. `, button(`${id}-all`, "Show all", () => unfoldedTables.add(id))] : []));
}

function leftOut(plan, what) {
  const command = plan === BASELINE ? "resilnet evaluate" : `resilnet report RUN --plan ${plan + 1}`;
  return `To keep this page small, it holds no ${what} for this plan. For that, run: ${command}`;
}

const where = (plan, scenario) => `${planName(plan)} in ${run.scenarios[scenario]}`;

function showShortages(plan, scenario) {
  const service = siteService(plan, scenario), wanted = inScenario(arrays.wanted, scenario), exact = owned[plan].short;
  const lostAt = (site) => (exact ? inScenario(exact, scenario)[site] : wanted[site] * (1 - service[site]));
  const short = SITES.filter((site) => service[site] < 1 || lostAt(site) > 0).sort((one, another) => lostAt(another) - lostAt(one));
  const isDetailed = byId("short-detail").checked, rows = isDetailed && rowsOf("lost", owned[plan], scenario);
  const note = [
    short.length ? `${where(plan, scenario)}: ${number(short.length)} of ${counted(wanted.filter(Boolean).length, "customer")} ${short.length > 1 ? "go" : "goes"} short, `
      + `by ${exact ? "" : "at most "}${rough(short.reduce((sum, site) => sum + lostAt(site), 0))} ${run.unit} in all.` : `${where(plan, scenario)}: all demand is met.`,
    short.length && !exact && "For this plan, the page has each customer's service only to half a point.",
    short.length && isDetailed && !rows && "It holds no detail for this plan. An exported plan has it, in the table service."].filter(Boolean).join(" ");
  if (!rows) {
    return fillLong("short", ["Customer", "Short", "Service"], short.map((site) => [run.sites[site], rough(lostAt(site)), percent(Math.min(service[site], 0.999))]), note);
  }
  return fillLong("short", ["Customer", words("Item", "th"), "Period", "Short", "Service"], rows.sort((one, another) => another.lost - one.lost).map((row) =>
    [run.sites[row.site], words(run.items[row.item]), run.periods[row.period], rough(row.lost), percent(Math.min(1 - row.lost / row.demand, 0.999))]), note);
}

function showServed(plan, scenario) {
  const shipped = flows(plan, scenario), sources = new Map(SITES.filter((site) => run.customers[site]).map((site) => [site, []]));
  for (const flow of shipped ?? []) sources.get(flow.destination)?.push(flow);
  const rows = [...sources].map(([site, arriving]) => {
    const total = arriving.reduce((sum, { quantity }) => sum + quantity, 0);
    const names = arriving.sort((one, another) => another.quantity - one.quantity)
      .map(({ origin, quantity }) => run.sites[origin] + (arriving.length > 1 ? ` (${chance(quantity / total)})` : ""));
    return [run.sites[site], words(names.join(", ") || "none"), rough(total)];
  });
  fillLong("served", ["Customer", words("Served by", "th"), `Quantity (${run.unit})`], shipped ? rows : [],
    shipped ? `${where(plan, scenario)}: over all items and periods, with each site's share where there are several.` : leftOut(plan, "flows"));
}

function showUse(plan, scenario) {
  const use = rowsOf("use", owned[plan], scenario)?.sort((one, another) => another.peak.toFixed(3) - one.peak.toFixed(3) || another.mean - one.mean);
  const rows = (use ?? []).map((row) => [row.destination < 0 ? run.sites[row.site] : laneName(row.site, row.destination), words(run.limits[row.limit]),
    bar(points(row.mean), row.mean), bar(points(row.peak), row.peak)]);
  fillLong("use", ["Site or lane", words("Limit", "th"), "Overall", "Peak"], rows,
    !use ? leftOut(plan, "utilisation") : !use.length ? `${where(plan, scenario)}: no capacity in use is limited.`
      : `${where(plan, scenario)}: the share of the capacity left that is used, overall and in the fullest period and item.${run.leadIn ? " The lead-in counts too." : ""}`);
}

function showFreight(plan, scenario) {
  const priced = owned[plan].freight ? flows(plan, scenario).sort((one, another) => another.cost - one.cost) : null;
  fillLong("freight", ["Lane", `Quantity (${run.unit})`, run.currency ? `Cost (${run.currency})` : "Cost"],
    (priced ?? []).map((flow) => [laneName(flow.origin, flow.destination), rough(flow.quantity), rough(flow.cost)]),
    priced ? `${where(plan, scenario)}: freight over all items, routes and periods, to three digits, dearest first.` : leftOut(plan, "freight costs"));
}

function showOperations(plan, scenario) {
  for (const show of [showShortages, showUse, showFreight]) show(plan, scenario);
}

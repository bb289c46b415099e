// The tables about one plan in one scenario: who goes short, what is full, and what each flow costs.
function fillLong(id, headings, rows, cells, note, hasMore = false) {
  fill(id, headings, rows.slice(0, run.mostRows).map(cells));
  const all = hasMore ? "" : ` of ${number(rows.length)}`;
  const cut = hasMore || rows.length > run.mostRows ? ` These are the first ${run.mostRows}${all} rows. An exported plan has them all.` : "";
  byId(`${id}-note`).textContent = note + cut;
}

function leftOut(plan, what) {
  const command = plan === BASELINE ? "resilnet evaluate" : `resilnet report RUN --plan ${plan + 1}`;
  return `To keep this page small, it holds no ${what} for this plan. For that, run: ${command}`;
}

function showOperations(plan, scenario) {
  const where = `${planName(plan)} in ${run.scenarios[scenario]}`;
  const lost = rowsOf("lost", plan, scenario);
  const short = lost?.filter((row) => row.item !== run.unlisted).sort((one, another) => another.lost - one.lost);
  fillLong("short", ["Customer", "Item", "Period", "Short", "Service"], short ?? [],
    (row) => [run.sites[row.site], run.items[row.item], run.periods[row.period], rough(row.lost), percent(1 - row.lost / row.demand)],
    !short ? leftOut(plan, "shortages")
      : short.length ? `${where}: the ${run.unit} not delivered, most first. All other demand is met in full.` : `${where}: all demand is met.`,
    short?.length !== lost?.length);

  const use = rowsOf("use", plan, scenario)?.sort((one, another) => another.peak.toFixed(3) - one.peak.toFixed(3) || another.mean - one.mean);
  fillLong("use", ["Site or lane", "Limit", "Overall", "Peak"], use ?? [],
    (row) => [row.destination < 0 ? run.sites[row.site] : laneName(row.site, row.destination), run.limits[row.limit],
              bar(percent(row.mean), row.mean), bar(percent(row.peak), row.peak)],
    !use ? leftOut(plan, "utilisation")
      : use.length ? `${where}: the share of the capacity left that is used, overall and in the fullest period and item.${run.leadIn ? " The lead-in counts too." : ""}` : `${where}: no capacity in use is limited.`);

  const priced = of("freight.span", plan)[0] >= 0;
  fillLong("freight", ["Lane", `Quantity (${run.unit})`, run.currency ? `Cost (${run.currency})` : "Cost"],
    priced ? flows(plan, scenario).sort((one, another) => another.cost - one.cost) : [],
    (flow) => [laneName(flow.origin, flow.destination), rough(flow.quantity), rough(flow.cost)],
    priced ? `${where}: freight over all items, routes and periods, to three digits, dearest first.` : leftOut(plan, "freight costs"));
}

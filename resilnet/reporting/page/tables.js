// The figures and decisions of the plan that is shown, beside the one that it is compared with.

// A column for each plan, and for two plans their difference.
function sideBySide(id, plans, rows, { bars = true } = {}) {
  const largest = Math.max(...rows.flatMap((row) => row.values));
  fill(id, ["", ...plans.map(planName), ...(plans.length > 1 ? ["Change"] : [])],
    rows.map(({ name, values, format = number }) => [
      name,
      ...values.map((value) => (bars ? bar(format(value), Math.max(0, value / largest)) : format(value))),
      ...(plans.length > 1 ? [change(values, format)] : []),
    ]));
}

// With lost sales after spending, wherever they are not the same as cost.
function figureRows(plans, names) {
  const lost = plans.map((plan) => arrays.lostSales[plan]), hasPenalties = plans.some((plan) => figure(plan, "spend") !== figure(plan, "cost"));
  return names.flatMap((key) => {
    const row = { key, name: labelOf(key), values: plans.map((plan) => figure(plan, key)), format: formatOf(key) };
    if (key !== "spend") return [row];
    return hasPenalties ? [row, { key: "lost", name: `Lost sales${run.currency && ` (${run.currency})`}`, values: lost, format: number }] : [];
  });
}

const MONEY_FIRST = [...new Set(["cost", "spend", ...FIGURES])];

function showTiles(plans) {
  const [plan, other] = plans, note = (text) => classed("note", "p", text);
  const possible = range(run.scenarios.length).filter((place) => run.probability[place] > 0);
  const worst = run.hasScenarios && run.scenarios.length > 1
    ? { worst_service: worstScenario(plan), worst_cost: extreme("scenarioCost", plan, 1, possible) } : {};
  byId("tiles").replaceChildren(...figureRows(plans, [...new Set(["cost", "spend", ...run.tiles])]).map(({ key, name, values, format }) => {
    const tile = classed("tile", "div", note(name), element("strong", format(values[0])));
    if (worst[key] !== undefined) tile.append(note(`in ${run.scenarios[worst[key]]}`));
    if (other !== undefined) tile.append(note(`${change(values, format) || "no change"} against ${otherName(other)}`));
    return Object.assign(tile, { id: `tile-${key}` });
  }));
}

function showPlans(plans) {
  const parts = (names, array) => names.map((name, place) => ({ name, values: plans.map((plan) => of(array, plan)[place]) }));
  const isUsed = (row) => row.values.some((value) => Math.abs(value) > 1e-9);
  const notices = plans.map((plan) => textOf("notice", plan)).filter(Boolean);
  byId("story").textContent = textOf("story", plans[0]);
  byId("notice").textContent = notices.length ? [...notices, run.advice].join(" ") : "";
  byId("heading").textContent = plans.map(planName).join(" and ");
  byId("change-note").textContent = plans.length > 1 ? `Change is ${plans.map(planName).join(" minus ").toLowerCase()}.` : "";
  showTiles(plans);
  sideBySide("figures", plans, figureRows(plans, MONEY_FIRST), { bars: false });
  sideBySide("costs", plans, parts(run.costParts, "costParts").filter(isUsed));
  sideBySide("risks", plans, parts(run.riskParts, "riskParts"));
  sideBySide("tier-spend", plans, parts(run.costTiers, "tierSpend").filter(isUsed));
  sideBySide("tier-impact", plans, parts(run.costTiers, "tierImpact").filter(isUsed));
  byId("impact-by-tier").hidden = !run.hasImpact;
  const broken = plans.includes(BASELINE) && run.baseline.broken.length;
  byId("broken").textContent = broken ? ["The baseline breaks these rules:", ...run.baseline.broken].join("\n") : "";
  if (run.hasScenarios) showScenarios(plans);
  showDecisions(plans);
}

function showScenarios(plans) {
  const worstFirst = (name, format, sign) => run.scenarios
    .map((scenario, place) => ({ name: `${scenario} (${chance(run.probability[place])})`, values: plans.map((plan) => of(name, plan)[place]), format }))
    .sort((one, another) => sign * (another.values[0].toPrecision(9) - one.values[0].toPrecision(9) || another.values.at(-1) - one.values.at(-1)));
  sideBySide("scenario-costs", plans, worstFirst("scenarioCost", number, 1), { bars: false });
  sideBySide("scenario-service", plans, worstFirst("scenarioService", percent, -1), { bars: false });
  const worst = worstScenario(plans[0]);
  [...byId("scenario").options].forEach((option, place) => {
    option.text = run.scenarios[place] + (place === worst ? ` (worst: ${percent(of("scenarioService", plans[0])[place])} of demand served)` : "");
  });
}

function showDecisions(plans) {
  const [plan, other] = plans, provided = plans.map((one) => of("provisions", one));
  const lists = new Map(decisionsOf(plan).filter(({ always, sites }) => always || sites.length).map(({ verb, sites }) => [capital(verb), sites]));
  run.provisions.forEach(([group, label, isAmount], place) => {
    if (!lists.has(capital(group))) lists.set(capital(group), []);
    if (provided[0][place]) lists.get(capital(group)).push(isAmount ? `${label}: ${number(provided[0][place])}` : label);
  });
  byId("decisions-heading").textContent = `${planName(plan)}: decisions${run.baseline && plan !== BASELINE ? ` against ${run.baseline.name}` : ""}`;
  list("decisions", [...lists]);
  list("critical", plans.map((one) =>
    [`Critical sites of ${planName(one).toLowerCase()}`, SITES.filter((site) => of("critical", one)[site]).map((site) => run.sites[site])]));
  const status = (one, site) => choiceName(site, of("design", one)[site]) + (of("critical", one)[site] ? ", critical" : "");
  const rows = SITES.map((site) => [run.sites[site], ...plans.map((one) => status(one, site))]);
  run.provisions.forEach(([group, label, isAmount], place) =>
    rows.push([`${capital(group)} ${label}`, ...provided.map((values) => (isAmount ? number(values[place]) : values[place] ? "yes" : "no"))]));
  fill("differences", ["Where they differ", ...plans.map((one) => words(planName(one), "th"))],
    rows.filter(([, ours, theirs]) => other !== undefined && ours !== theirs).map(([name, ...cells]) => [name, ...cells.map((cell) => words(cell))]));
}

function showFrequency(kept) {
  const NEARLY_ALL = 0.9, designs = kept.map((plan) => of("design", plan));
  const share = (test) => designs.filter(test).length / designs.length;
  const sites = SITES.filter((site) => run.optional[site] && kept.length)
    .map((site) => ({ site, open: share((design) => design[site] !== CLOSED), fortified: share((design) => isRinged(site, design[site])) }))
    .sort((one, another) => another.open - one.open);
  const core = sites.filter(({ open }) => open >= NEARLY_ALL).length;
  byId("core").textContent = sites.length ? `${core} of ${sites.length} candidates are open in at least 90% of them.` : "";
  fill("frequency", ["", "Open", capital(run.ring)],
    sites.map(({ site, open, fortified }) => [run.sites[site], bar(percent(open), open), bar(percent(fortified), fortified)]));
}

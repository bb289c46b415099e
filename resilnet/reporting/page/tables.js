// Users' text enters the page only as text nodes.
const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function bar(text, share) {
  const cell = element("td", text);
  cell.className = "bar";
  cell.style.setProperty("--share", `${100 * (share || 0)}%`);
  return cell;
}

function fill(id, headings, rows) {
  const line = (tag, cells) => element("tr", ...cells.map((cell) => (cell instanceof Node ? cell : element(tag, cell))));
  byId(id).replaceChildren(...(rows.length ? [line("th", headings), ...rows.map((row) => line("td", row))] : []));
}

function list(id, groups) {
  byId(id).replaceChildren(...groups.flatMap(([title, names]) =>
    [element("dt", `${title} (${names.length})`), element("dd", names.join(", ") || "none")]));
}

function change([first, second], format) {
  const size = Math.abs(second - first);
  return size <= 1e-9 * Math.abs(first) ? "" : (second > first ? "+" : "−") + format(size).replace("%", "\u00a0pts");
}

// A column for each plan, and for two plans the change from the first to the second.
function sideBySide(id, plans, rows, { bars = true } = {}) {
  const largest = Math.max(...rows.flatMap((row) => row.values));
  fill(id, ["", ...plans.map(planName), ...(plans.length > 1 ? ["Change"] : [])],
    rows.map(({ name, values, format = number }) => [
      name,
      ...values.map((value) => (bars ? bar(format(value), value / largest) : format(value))),
      ...(plans.length > 1 ? [change(values, format)] : []),
    ]));
}

function showPlans(plans) {
  const parts = (name) => run[name].map((part, place) => ({ name: part, values: plans.map((plan) => of(name, plan)[place]) }));
  byId("heading").textContent = plans.map(planName).join(" and ");
  sideBySide("figures", plans, FIGURES.map((name) => (
    { name: labelOf(name), values: plans.map((plan) => figure(plan, name)), format: formatOf(name) })), { bars: false });
  sideBySide("costs", plans, parts("costParts").filter((row) => row.values.some((value) => value > 1e-9)));
  sideBySide("risks", plans, parts("riskParts"));
  const broken = plans.includes(BASELINE) && run.broken.length;
  byId("broken").textContent = broken ? ["The baseline breaks these rules:", ...run.broken].join("\n") : "";
  const byScenario = (name, format) => (run.hasScenarios ? run.scenarios : []).map((scenario, place) => (
    { name: `${scenario} (${percent(run.probability[place])})`, values: plans.map((plan) => of(name, plan)[place]), format }));
  sideBySide("scenario-costs", plans, byScenario("scenarioCost", number), { bars: false });
  sideBySide("scenario-service", plans, byScenario("scenarioService", percent), { bars: false });
  showDecisions(plans);
}

function showDecisions(plans) {
  const [design, other] = plans.map((plan) => of("design", plan));
  const named = (sites) => sites.map((site) => run.sites[site]);
  const withLevels = (sites) => sites.map((site) => `${run.sites[site]} (${levelName(site, design[site])})`);
  const lists = Object.fromEntries(run.siteGroups.map(({ heading, choices, namesLevel }, place) => [
    place ? capital(heading) : `${planName(plans[0])} ${heading}`,
    (namesLevel ? withLevels : named)(SITES.filter((site) => choices[site][design[site]])),
  ]));
  const provided = plans.map((plan) => of("provisions", plan));
  run.provisions.forEach(([group, label, isAmount], place) => {
    lists[capital(group)] ??= [];
    if (provided[0][place]) lists[capital(group)].push(isAmount ? `${label}: ${number(provided[0][place])}` : label);
  });
  list("decisions", Object.entries(lists));
  list("critical", plans.map((plan) =>
    [`Critical sites of ${planName(plan).toLowerCase()}`, named(SITES.filter((site) => of("critical", plan)[site]))]));
  const status = (plan, site) => choiceName(site, of("design", plan)[site]) + (of("critical", plan)[site] ? ", critical" : "");
  const rows = other ? SITES.map((site) => [run.sites[site], ...plans.map((plan) => status(plan, site))]) : [];
  run.provisions.forEach(([group, label, isAmount], place) => {
    const cells = provided.map((values) => (isAmount ? number(values[place]) : values[place] ? "yes" : "no"));
    if (other) rows.push([`${capital(group)} ${label}`, ...cells]);
  });
  fill("differences", ["Where they differ", ...plans.map(planName)], rows.filter((row) => row[1] !== row[2]));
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

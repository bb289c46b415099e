// The table from which a plan is chosen.
const GROUPS_AT_ONCE = 100;
const planTable = { sortedBy: "cost", sign: 1, groups: GROUPS_AT_ONCE, unfolded: new Set() };
let designOf = [];  // for each plan, the number of its design, counted from that of the cheapest

function numberDesigns() {
  const numbers = new Map();
  designOf = range(run.count).map((plan) => {
    const key = of("design", plan).join();
    if (!numbers.has(key)) numbers.set(key, numbers.size + 1);
    return numbers.get(key);
  });
}

function remarks(plan) {
  const titles = run.titles.filter(([, titled]) => titled === plan).map(([title]) => (title === "balanced" ? "the knee" : title));
  return [...titles, ...(hasFlows(plan) ? [] : ["no flows in this page"])].join(", ");
}

// The plans that have a title come first.
function planOptions() {
  const shown = ["cost", ...run.tiles.filter(isShare).slice(0, 1)];
  const figures = (plan) => shown.map((name) => `${labelOf(name).split(" (")[0].toLowerCase()} ${formatOf(name)(figure(plan, name))}`).join(", ");
  const plans = [...new Set([...run.titles.map(([, plan]) => plan), ...range(run.count)])]
    .map((plan) => [plan, `${planName(plan)}${remarks(plan) && ` (${remarks(plan)})`}: ${figures(plan)}`]);
  return BASELINE === null ? plans : [[BASELINE, run.baseline.isToday ? "Baseline (today's network)" : "Baseline"], ...plans];
}

function button(id, text, act) {
  return Object.assign(element("button", text), { id, type: "button", onclick: (event) => { event.stopPropagation(); act(); refresh(); } });
}

function sortingHeading(key, text) {
  const isSorted = planTable.sortedBy === key, bestFirst = run.figures[key]?.maximised ? -1 : 1;
  const heading = element("th", button(`sort-${key}`, text, () => Object.assign(planTable, { sortedBy: key, sign: isSorted ? -planTable.sign : bestFirst })));
  if (isSorted) heading.ariaSort = planTable.sign > 0 ? "ascending" : "descending";
  return heading;
}

function designCell(plan, others) {
  const design = designOf[plan], { unfolded } = planTable, isOpen = unfolded.has(design);
  const counts = decisionsOf(plan).filter(({ sites }) => sites.length).map(({ verb, sites }) => `${verb} ${sites.length}`);
  const cell = words(`Design ${design} `);
  if (others) {
    const fold = button(`fold-${design}`, `${isOpen ? "hide" : "show"} ${number(others)} more`, () => unfolded.delete(design) || unfolded.add(design));
    cell.append(Object.assign(fold, { ariaExpanded: isOpen }));
  }
  cell.append(classed("note", "span", counts.join(", ")));
  return cell;
}

function planRow(plan, shown, design) {
  const radio = Object.assign(element("input"), { id: `choose-${plan}`, type: "radio", name: "chosen", checked: plan === shown });
  const name = element("td", element("label", radio, ` ${planName(plan)}`), classed("note", "span", remarks(plan)));
  const row = line("td", [name, design, ...run.tiles.map((key) => formatOf(key)(figure(plan, key)))]);
  row.onclick = ({ shiftKey }) => choose(plan, shiftKey, "bounds");  // an arrow key clicks the next radio button
  return row;
}

// A design that is folded shows its first plan in this order, and the one that is chosen.
function showPlanTable(kept, shown) {
  const { sortedBy, sign, unfolded } = planTable, groups = new Map(), focused = document.activeElement.id;
  const value = (plan) => (sortedBy === "plan" ? plan : sortedBy === "design" ? designOf[plan] : figure(plan, sortedBy));
  for (const plan of kept.toSorted((one, another) => sign * (value(one) - value(another)))) {
    const key = byId("grouped").checked ? designOf[plan] : plan;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(plan);
  }
  const bodies = [...groups.values()].filter((plans, place) => place < planTable.groups || plans.includes(shown)).map(([first, ...others]) =>
    element("tbody", planRow(first, shown, designCell(first, others.length)),
      ...others.filter((plan) => unfolded.has(designOf[first]) || plan === shown).map((plan) => planRow(plan, shown, ""))));
  const headings = [["plan", "Plan"], ["design", "Design"], ...run.tiles.map((key) => [key, labelOf(key)])].map(([key, text]) => sortingHeading(key, text));
  headings[1].className = "words";
  byId("plans").replaceChildren(element("thead", line("th", headings)), ...bodies);
  byId("more-plans").hidden = bodies.length === groups.size;
  const designs = new Set(kept.map((plan) => designOf[plan])).size;
  byId("kept").textContent = `${number(kept.length)} of ${number(run.count)} plans are within the bounds, with ${counted(designs, "design")}.`;
  if (byId(focused)?.closest("#plans")) byId(focused).focus();
}

// A plan period by period: what opens and closes, what is spent and emitted, and when that pays back.
function presentCosts(plan) {
  const costs = [...of("periodCosts", plan)], periods = run.periodic.discount.length;
  return { spending: costs.slice(0, periods), lost: costs.slice(periods) };
}

// The present value of what a plan has saved against another, by the end of each period.
function savingsSoFar(plans, withLostSales) {
  const [shown, other] = plans.map(presentCosts);
  let total = 0;
  return shown.spending.map((spent, period) =>
    (total += other.spending[period] - spent + (withLostSales ? other.lost[period] - shown.lost[period] : 0)));
}

function paybackWords(plans, withLostSales) {
  const noise = 1e-9 * Math.abs(figure(plans[1], "cost")), soFar = savingsSoFar(plans, withLostSales);
  const even = soFar.findLastIndex((saved) => saved < -noise) + 1;
  const when = even === soFar.length ? "does not pay back by the last period" : even ? `pays back in ${periodWords(run.leadIn + even)}` : "is never behind";
  return `${`${number(Math.abs(soFar.at(-1)) > noise ? soFar.at(-1) : 0)} ${run.currency}`.trim()}, and it ${when}`;
}

// The cells of the sites that open and that close in a period.
function siteChanges(plan, period) {
  const design = of("design", plan);
  const isOpen = (site, when) => (when < 0 ? run.periodic.openAtFirst[site] : stateIn(design[site], run.leadIn + when) !== CLOSED);
  return [true, false].map((opens) =>
    words(SITES.filter((site) => isOpen(site, period) === opens && isOpen(site, period - 1) !== opens).map((site) => run.sites[site]).join(", ")));
}

function showPeriods(plans) {
  const [plan, other] = plans, { discount, hasRoadmap } = run.periodic;
  const nominal = (values) => values.map((value, period) => value / discount[period]);
  const columnsOf = (one) => Object.entries({
    spending: nominal(presentCosts(one).spending), "lost sales": nominal(presentCosts(one).lost), impact: [...of("periodImpact", one)] });
  const compared = other !== undefined && (!plans.includes(BASELINE) || run.baseline.reaches);
  const columns = [
    ...columnsOf(plan).map(([name, values]) => [capital(name), values]),
    ...(compared ? [...columnsOf(other).map(([name, values]) => [`${planName(other)}: ${name}`, values]), ["Saved so far", savingsSoFar(plans, true)]] : []),
  ].filter(([, values]) => values.some(Boolean));
  fill("roadmap", ["Period", ...(hasRoadmap ? [words("Opens", "th"), words("Closes", "th")] : []), ...columns.map(([name]) => name)],
    range(discount.length).map((period) =>
      [run.periods[run.leadIn + period], ...(hasRoadmap ? siteChanges(plan, period) : []), ...columns.map(([, values]) => number(values[period]))]));
  const [whole, cash] = compared && hasRoadmap ? [true, false].map((withLostSales) => paybackWords(plans, withLostSales)) : [];
  byId("roadmap-heading").textContent = `${planName(plan)}: ${hasRoadmap ? "the roadmap, and " : ""}spending${run.hasImpact ? " and impact" : ""} by period`;
  byId("payback").textContent = !whole ? "" : `Its net present value against ${otherName(other)} is ${whole}.` + (cash === whole ? "" : ` In spending alone it is ${cash}.`);
  byId("roadmap-note").textContent = [
    `Figures are expected over the scenarios${run.currency && `, and money is in ${run.currency}`}. What is paid once falls in the period in which a site opens.`,
    discount.at(-1) < 1 && "Spending and lost sales are in the money of their own period. All other costs on this page are present values.",
    compared && "Saved so far is the present value of spending and lost sales together, up to that period."].filter(Boolean).join(" ");
}

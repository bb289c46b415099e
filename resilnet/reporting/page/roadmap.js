// A plan period by period: what opens and closes, what is spent, and when that pays back.
function presentCosts(plan) {
  const costs = [...of("periodCosts", plan)], periods = run.years.discount.length;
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

function showRoadmap(plans) {
  const [plan, other] = plans, design = of("design", plan), { discount, openAtFirst, baselineReaches } = run.years;
  const isOpen = (site, period) => (period < 0 ? openAtFirst[site] : stateIn(design[site], run.leadIn + period) !== CLOSED);
  const changing = (period, opens) => Object.assign(element("td", SITES.filter((site) =>
    isOpen(site, period) === opens && isOpen(site, period - 1) !== opens).map((site) => run.sites[site]).join(", ")), { className: "words" });
  const nominal = (values) => values.map((value, period) => value / discount[period]);
  const columns = { Spending: nominal(presentCosts(plan).spending), "Lost sales": nominal(presentCosts(plan).lost) };
  const compared = other !== undefined && (baselineReaches || !plans.includes(BASELINE));
  if (compared) {
    columns[`${planName(other)}: spending`] = nominal(presentCosts(other).spending);
    columns[`${planName(other)}: lost sales`] = nominal(presentCosts(other).lost);
    columns["Saved so far"] = savingsSoFar(plans, true);
  }
  const shown = Object.entries(columns).filter(([, values]) => values.some(Boolean));
  const heading = (text) => Object.assign(element("th", text), { className: "words" });
  fill("roadmap", ["Period", heading("Opens"), heading("Closes"), ...shown.map(([name]) => name)], range(discount.length).map((period) =>
    [run.periods[run.leadIn + period], changing(period, true), changing(period, false), ...shown.map(([, values]) => number(values[period]))]));
  const [whole, cash] = compared ? [true, false].map((withLostSales) => paybackWords(plans, withLostSales)) : [];
  byId("roadmap-heading").textContent = `${planName(plan)}: the roadmap, and spending by period`;
  byId("payback").textContent = !compared ? ""
    : `Its net present value against ${other === BASELINE ? "the baseline" : planName(other).toLowerCase()} is ${whole}.` + (cash === whole ? "" : ` In spending alone it is ${cash}.`);
  byId("roadmap-note").textContent = [
    `Figures are expected over the scenarios${run.currency && `, in ${run.currency}`}.`,
    discount.at(-1) < 1 && "Spending and lost sales are in the money of their own period. All other costs on this page are present values.",
    compared && "Saved so far is the present value of both, up to that period."].filter(Boolean).join(" ");
}

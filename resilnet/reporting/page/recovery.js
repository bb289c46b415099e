// What a scenario does and how service recovers, in sentences. Periods are places in `names`.
const FALL = 1e-6;  // a smaller fall is rounding
const MOST_NAMED = 5;

function listed(names, others) {
  const shown = names.length > MOST_NAMED + 1 ? [...names.slice(0, MOST_NAMED), `${names.length - MOST_NAMED} other ${others}`] : names;
  return [shown.slice(0, -1).join(", "), shown.at(-1)].filter(Boolean).join(" and ");
}

// The first and last of each run of consecutive periods.
function spells(periods) {
  const found = [];
  for (const period of periods) {
    if (found.at(-1)?.[1] === period - 1) found.at(-1)[1] = period;
    else found.push([period, period]);
  }
  return found;
}

function during(periods, names) {
  const parts = spells(periods).map(([first, last]) => (first === last ? names[first] : `${names[first]} to ${names[last]}`));
  return (/^\d+$/.test(names[periods[0]]) ? `period${periods.length > 1 ? "s" : ""} ` : "") + listed(parts, "spells");
}

const disruptedPeriods = (scenario) =>
  [...new Set((run.effects[scenario] ?? []).flatMap(({ periods }) => periods))].sort((one, another) => one - another);

const effectSentences = (scenario) => (run.effects[scenario] ?? []).map(({ words, sites, periods }) =>
  `${words} ${listed(sites.map((site) => run.sites[site]), "sites")}${run.periods.length > 1 ? ` in ${during(periods, run.periods)}` : ""}.`).join(" ");

// `service` is NaN where nothing is wanted. `usual` is the service in calm, or null if no scenario is calm.
function recovery(service, usual, disrupted, names) {
  const wanted = range(service.length).filter((period) => !Number.isNaN(service[period])), when = (...periods) => during(periods, names);
  if (!wanted.length) return "There is no demand.";
  const least = Math.min(...wanted.map((period) => service[period])), worst = wanted.find((period) => service[period] <= least + 1e-6);
  const isFull = least >= 1 - FALL, lowest = isFull ? "It is 100% in every period." : `It is lowest in ${when(worst)}, at ${percent(least)}.`;
  if (!disrupted.length) return `Nothing disrupts service in this scenario. ${lowest}`;
  const level = usual ? "its usual level" : "100%";
  const low = wanted.filter((period) => service[period] < (Number.isNaN(usual?.[period] ?? NaN) ? 1 : usual[period]) - FALL);
  if (!low.length) return `Service never falls below ${level}.${usual ? ` ${lowest}` : ""}`;
  const fall = `Service is below ${level} ` + (low.length === 1 && low[0] === worst ? `only in ${when(worst)}, at ${percent(least)}.` : `in ${when(...low)}. ${lowest}`);
  const back = wanted.find((period) => period > low.at(-1));
  if (back === undefined) return `${fall} It has not recovered by ${when(wanted.at(-1))}, the last${wanted.at(-1) < service.length - 1 ? " with demand" : ""}.`;
  return `${fall} It is back at ${level} in ${when(back)}, ${sinceDisruption(back, spells(low).at(-1)[0], disrupted, when)}.`;
}

// Of several disruptions, the count starts at the latest that began by the time of the last fall.
function sinceDisruption(back, fell, disrupted, when) {
  if (back <= disrupted[0]) return "by the time the disruption begins";
  const all = spells(disrupted), [began] = all.findLast(([first]) => first <= fell) ?? all[0];
  const [, last] = all.findLast(([first]) => first < back);
  const start = `${counted(back - began, "period")} after the disruption ${all.length > 1 ? `began in ${when(began)}` : "began"}`;
  if (last >= back) return `${start}, and while it still lasts`;
  return back === last + 1 ? `${start}, and as soon as it is over` : `${start}, and ${counted(back - last - 1, "period")} after it ended`;
}

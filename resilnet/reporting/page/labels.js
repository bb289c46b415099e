// The names on the map.
const DIRECTIONS = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const MOST_LABELS = 150;
let toName = [];  // the sites that the map should name, in order of importance

// Each name takes the best free spot near its site. A facility's may stand further off, on a line. One with no spot is left out.
function nameSites() {
  const { xaxis, yaxis } = byId("map")._fullLayout, ruler = element("canvas").getContext("2d");
  const overlap = (one, another) => Math.abs(one.x - another.x) < one.w + another.w && Math.abs(one.y - another.y) < one.h + another.h;
  const inside = ({ x, y, w, h }) => x >= w && y >= h && x + w <= xaxis._length && y + h <= yaxis._length;
  const marks = toName.map((one) => ({ ...one, x: xaxis.l2p(run.x[one.site]), y: yaxis.l2p(run.y[one.site]), w: 3, h: 3 })).filter(inside);
  const taken = [], annotations = [], size = xaxis._length < 450 ? 9 : 10;
  for (const { site, foremost, x, y } of marks) {
    if (taken.length === MOST_LABELS) break;
    ruler.font = `${foremost ? "bold " : ""}${size}px ${FONT}`;
    const w = ruler.measureText(run.sites[site]).width / 2 + 2, h = 0.65 * size + 1;
    const [best] = (foremost ? [8, 20, 34, 50, 70] : [6])
      .flatMap((reach) => DIRECTIONS.map(([right, down]) => {
        const step = reach / Math.hypot(right, down);
        return { x: x + right * (w + step), y: y + down * (h + step), w, h, reach };
      }))
      .filter((spot) => inside(spot) && !taken.some((other) => overlap(spot, other)))
      .map((spot) => ({ ...spot, covered: marks.reduce((sum, mark) => sum + overlap(spot, mark) * (mark.foremost ? 3 : 1), 0) }))
      .filter((spot) => foremost || !spot.covered)
      .sort((one, another) => 20 * (one.covered - another.covered) + one.reach - another.reach);
    if (!best) continue;
    taken.push(best);
    const name = plain(run.sites[site]);
    annotations.push({
      x: run.x[site], y: run.y[site], ax: best.x - x, ay: best.y - y, text: foremost ? `<b>${name}</b>` : name,
      font: { size, color: foremost ? "#1c2530" : "#4d5966" }, bgcolor: `rgba(255,255,255,${foremost ? 0.7 : 0})`, borderpad: 0, borderwidth: 0,
      arrowhead: 0, arrowwidth: 0.7, standoff: 4, arrowcolor: foremost ? "#1c2530" : "rgba(0,0,0,0)" });
  }
  return Plotly.relayout("map", { annotations });
}

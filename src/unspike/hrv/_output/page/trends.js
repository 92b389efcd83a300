// The periods and events, and the metrics over time, on the tachogram's own axis.
// Each panel's label, and its curves: [name in the data, colour, name to show].
const PANELS = {
  "trend-rate": ["HR (bpm)", ["mean_hr", BLUE]],
  "trend-rmssd": ["RMSSD (ms)", ["rmssd", BLUE]],
  "trend-power": ["power (ms²)", ["lf_welch", ORANGE, "LF"], ["hf_welch", GREEN, "HF"]],
  "trend-coverage": ["normal (%)", ["coverage", BLUE]],
};
const middles = data.trends.start.map((start, i) => (start + data.trends.stop[i]) / 2);

function drawPeriods({ pen, x, top, bottom }) {
  data.periods.forEach(([, start, stop], k) => {
    pen.fillStyle = k % 2 ? "#56b4e91f" : "#7a4fbf17";
    pen.fillRect(x(start), top, Math.max(x(stop) - x(start), 1), bottom - top);
  });
}

function namePeriods({ pen, x, bottom, left }) {
  const freeFrom = [0, 0];  // in each of two rows; a name with no room is left out
  pen.textAlign = "left";
  pen.fillStyle = "#1c2430";
  for (const [name, start, stop] of [...data.periods].sort((a, b) => a[1] - b[1])) {
    const from = Math.max(x(start), left) + 4, row = freeFrom.findIndex((free) => free <= from);
    if (x(stop) < left + 8 || row < 0) continue;
    pen.fillText(name, from, bottom - 5 - 14 * row);
    freeFrom[row] = from + pen.measureText(name).width + 8;
  }
}

function drawPanel(canvas, across, [label, ...curves], last) {
  const first = Math.max(firstAt(middles, across.low) - 1, 0), stop = firstAt(middles, across.high) + 1;
  const logarithmic = curves.length > 1, share = curves[0][0] === "coverage";
  const height = (v) => v === null ? null : share ? 100 * v : logarithmic ? Math.log10(Math.max(v, 0.1)) : v;
  const lines = curves.map(([name]) => data.trends[name].slice(first, stop).map(height));
  const known = lines.flat().filter((v) => v !== null);
  const low = share || !known.length ? 0 : known.reduce((a, b) => Math.min(a, b));
  const high = share || !known.length ? 100 : known.reduce((a, b) => Math.max(a, b));
  const margin = 0.1 * (high - low) + (logarithmic ? 0.1 : 1);
  const above = logarithmic ? 3.5 * margin : margin;  // the curves' names stand clear of the curves
  const plot = frame(canvas, { ...across, bare: !last }, { low: low - margin, high: high + above, label, count: 4.5,
    ...logarithmic && known.length && { format: (v) => String(Number((10 ** v).toPrecision(2))) } });
  const { pen, x, y } = plot;
  drawPeriods(plot);
  curves.forEach(([, colour, shown], k) => {
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = 1.5;
    pen.beginPath();
    lines[k].forEach((v, i) => {
      if (v === null) return;  // a metric that is absent leaves a break in its line
      const px = x(middles[first + i]), joined = i > 0 && lines[k][i - 1] !== null;
      if (joined) pen.lineTo(px, y(v)); else pen.moveTo(px, y(v));
      if (!joined || lines[k].length < 60) pen.fillRect(px - 1.5, y(v) - 1.5, 3, 3);
    });
    pen.stroke();
    if (shown) pen.fillText(shown, plot.right - 48 + 24 * k, plot.top + 12);
  });
  canvas.dataset.seconds = `${across.low} ${across.high}`;
}

function drawTrends(across) {
  for (const [id, panel] of Object.entries(PANELS)) {
    if (byId(id)) drawPanel(byId(id), across, panel, id === "trend-coverage");
  }
}

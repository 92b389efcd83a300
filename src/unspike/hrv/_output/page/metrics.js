// The picture beside each group of metrics.
function message({ pen, left, right, top, bottom }, text) {
  pen.fillStyle = "#5d6878";
  pen.fillText(text, (left + right) / 2, (top + bottom) / 2);
}

// The range of nearly all normal intervals. One artifact must not set the scale of a plot.
function normalRange() {
  const [low, high] = usualRange(before, 0, before.values.length), margin = 0.12 * (high - low) + 5;
  return { low: Math.max(low - margin, 0), high: high + margin };
}

function drawHistogram() {
  const range = normalRange(), span = range.high - range.low;
  // Whole multiples of the metrics' own bin, so that a recorder's clock leaves no empty bars.
  const width = data.binWidth * Math.ceil(span / data.binWidth / 90), first = Math.floor(range.low / width);
  const counts = new Uint32Array(Math.ceil(span / width) + 2);
  before.values.forEach((value, i) => { if (!before.kinds[i]) counts[Math.round(value / width) - first]++; });
  const most = counts.reduce((a, b) => Math.max(a, b));
  const plot = frame(byId("histogram"), { ...range, label: "NN interval (ms)" },
    { low: 0, high: 1.05 * Math.max(most, 7), label: "intervals" });
  const { pen, x, y } = plot;
  pen.fillStyle = BLUE;
  counts.forEach((count, k) => {
    const left = x((first + k - 0.5) * width);
    pen.fillRect(left, y(count), Math.max(x((first + k + 0.5) * width) - left - 1, 1), y(0) - y(count));
  });
  if (!most) message(plot, "There are no normal intervals");
}

function drawSpectrum() {
  const curves = [["before", "#8d97a6", "uncorrected"], ["after", BLUE, "corrected"]].filter(([name]) => data.spectra[name].length);
  const logs = curves.map(([name]) => data.spectra[name][1].slice(1).map((p) => Math.log10(Math.max(p, 1e-3))));
  const low = curves.length ? Math.floor(logs.flat().reduce((a, b) => Math.min(a, b))) : 0;
  const high = curves.length ? Math.floor(logs.flat().reduce((a, b) => Math.max(a, b))) + 1 : 3;
  const plot = frame(byId("spectrum"), { low: 0, high: data.bands.hf[1], label: "frequency (Hz)" },
    { low, high, label: "density (ms²/Hz)", steps: [1, 2, 3], format: (v) => v > 4 ? `1e${v}` : String(Number((10 ** v).toPrecision(1))) });
  const { pen, x, y, top, bottom, right } = plot;
  for (const [band, colour] of [["lf", "#e69f0018"], ["hf", "#009e7314"]]) {
    const [from, to] = data.bands[band].map(x);
    pen.fillStyle = colour;
    pen.fillRect(from, top, to - from, bottom - top);
    pen.fillStyle = "#5d6878";
    pen.fillText(band.toUpperCase(), (from + to) / 2, bottom - 6);
  }
  if (!data.spectra.after.length) message(plot, "Too few normal beats for a spectrum");
  curves.forEach(([name, colour, label], k) => {
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = 1.5;
    pen.beginPath();
    logs[k].forEach((v, i) => pen.lineTo(x(data.spectra[name][0][i + 1]), y(v)));
    pen.stroke();
    pen.fillText(label, right - 45, top + 16 + 15 * k);
  });
}

function drawPoincare() {
  const canvas = byId("poincare"), range = normalRange();
  const { pen, x, y } = frame(canvas, { ...range, label: "interval (ms)" }, { ...range, label: "next interval (ms)" });
  pen.globalAlpha = 0.45;
  for (const wantsNormal of [false, true]) {
    const drawn = new Uint8Array(1 << 20);  // for each pixel; more points would not darken it
    pen.fillStyle = wantsNormal ? BLUE : GREY;
    for (let i = 1; i < before.values.length; i++) {
      if (before.afterGap[i] || !(before.kinds[i] || before.kinds[i - 1]) !== wantsNormal) continue;
      const px = x(before.values[i - 1]), py = y(before.values[i]), cell = (px & 1023) << 10 | py & 1023;
      if (drawn[cell] < 4) { drawn[cell]++; pen.fillRect(px - 1, py - 1, 2, 2); }
    }
  }
  pen.globalAlpha = 1;
  canvas.dataset.range = `${range.low} ${range.high}`;
  const { mean_nn: mean, sd1, sd2 } = data.metrics;
  if (sd1 === undefined) return;
  const at = (along, across) => [x(mean + (along - across) / Math.SQRT2), y(mean + (along + across) / Math.SQRT2)];
  pen.strokeStyle = "#d55e00";
  pen.lineWidth = 2;
  pen.beginPath();
  for (let k = 0; k <= 90; k++) pen.lineTo(...at(sd2 * Math.cos(k * Math.PI / 45), sd1 * Math.sin(k * Math.PI / 45)));
  pen.lineTo(...at(0, 0));
  pen.lineTo(...at(0, sd1));
  pen.stroke();
}

// The root mean square distance of the running sum from its line, in boxes of this many intervals.
function fluctuation(size) {
  let squares = 0, covered = 0, start = 0;
  for (let i = 0; i < after.values.length; i++) {
    if (after.afterGap[i]) start = i;
    if (after.kinds[i] >= UNCORRECTED) start = i + 1;
    if (i + 1 - start < size) continue;
    let running = 0, sum = 0, moment = 0;
    for (let k = 0; k < size; k++) {
      running += after.values[start + k] - after.values[start];
      sum += running;
      moment += running * (k - (size - 1) / 2);
      squares += running * running;
    }
    squares -= sum * sum / size + 12 * moment * moment / (size * (size * size - 1));
    covered += size;
    start = i + 1;
  }
  return Math.sqrt(squares / covered);
}

const MOST_BOX_SIZES = 50;  // for each exponent
const dfaFits = data.dfa.flatMap(([name, smallest, largest], k) => {
  if (data.metrics[name] === undefined) return [];
  const points = [];
  for (let size = smallest; size <= largest; size += Math.ceil((largest - smallest) / MOST_BOX_SIZES)) {
    points.push([Math.log10(size), Math.log10(fluctuation(size))]);
  }
  const known = points.filter(([, f]) => isFinite(f));
  return known.length > 1 ? [{ points: known, slope: data.metrics[name], label: `α${k + 1}`, colour: [ORANGE, GREEN][k] }] : [];
});

function drawDfa() {
  const points = dfaFits.flatMap((fit) => fit.points), format = (v) => String(Number((10 ** v).toPrecision(3)));
  const range = (k) => points.length
    ? { low: Math.min(...points.map((p) => p[k])) - 0.1, high: Math.max(...points.map((p) => p[k])) + 0.1 } : { low: 0.5, high: 2 };
  const steps = [Math.log10(2), Math.log10(4), 1];
  const plot = frame(byId("dfa"), { ...range(0), label: "box size (beats)", format, steps, spacing: 35 },
    { ...range(1), label: "fluctuation (ms)", format, steps });
  const { pen, x, y } = plot;
  if (!points.length) message(plot, "Too few normal beats for DFA");
  dfaFits.forEach(({ points, slope, label, colour }, k) => {
    const mean = (axis) => points.reduce((total, p) => total + p[axis], 0) / points.length;
    pen.fillStyle = BLUE;
    for (const [size, f] of points) pen.fillRect(x(size) - 1.5, y(f) - 1.5, 3, 3);
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = 2;
    pen.beginPath();
    for (const [size] of [points[0], points.at(-1)]) pen.lineTo(x(size), y(mean(1) + slope * (size - mean(0))));
    pen.stroke();
    pen.fillText(`${label} = ${slope.toFixed(2)}`, plot.left + 40, plot.top + 16 + 15 * k);
  });
}

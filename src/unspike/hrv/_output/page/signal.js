// The signal around the selected beat, with the beats that were found in it.
const strip = byId("signal");
const signal = data.signal && { ...data.signal, blocks: unpacked(data.signal.blocks, Uint32Array),
  ranges: unpacked(data.signal.ranges, Float64Array), levels: unpacked(data.signal.levels, Uint8Array),
  odd: new Set(unpacked(data.signal.odd, Uint32Array)) };
let stripPlot, stripCentre = before.times[Math.max(before.kinds.findIndex(Boolean), 0)];

// NaN where a sample is missing, or was left out of the report.
function sampleAt(index) {
  const block = Math.floor(index / signal.block), k = firstAt(signal.blocks, block);
  const level = signal.blocks[k] === block ? signal.levels[k * signal.block + index % signal.block] : signal.missing;
  return level === signal.missing ? NaN : signal.ranges[2 * k] + level * signal.ranges[2 * k + 1];
}

function drawSamples({ pen, x, y }, first, values) {
  pen.strokeStyle = "#1c2430";
  pen.lineJoin = "round";
  pen.beginPath();
  values.forEach((value, k) => {
    if (isNaN(value)) return;
    if (isNaN(values[k - 1])) pen.moveTo(x((first + k) / signal.rate), y(value));
    else pen.lineTo(x((first + k) / signal.rate), y(value));
  });
  pen.stroke();
}

// A line at each beat, and between them each interval's length and class.
function drawBeats({ pen, x, top, bottom }, low, high) {
  const stop = Math.min(firstAt(before.times, high) + 1, before.times.length);
  for (let i = firstAt(before.times, low); i < stop; i++) {
    const from = x(before.times[i] - before.values[i] / 1000), to = x(before.times[i]), kind = before.kinds[i];
    if (selection && selection[0] <= i && i <= selection[1]) {
      pen.fillStyle = "#f0e44250";
      pen.fillRect(from, top, to - from, bottom - top);
    }
    pen.fillStyle = BLUE + "70";
    for (const at of [from, to]) pen.fillRect(at - 0.5, top + 16, 1, bottom - top - 16);
    pen.fillStyle = "#5d6878";
    if (to - from > 30) pen.fillText(before.values[i].toFixed(0), (from + to) / 2, bottom - 4);
    if (signal.reasons[i]) pen.fillText(signal.reasons[i], (Math.max(x(before.times[i - 1]), x(low)) + Math.min(from, x(high))) / 2, top + 12);
    pen.fillStyle = "#1c2430";
    if (signal.odd.has(i)) pen.fillText("V", to, top + 12);
    if (kind) mark(pen, kind, (from + to) / 2, top + 8, 5);
  }
}

// The range of the parts whose height is ordinary, so that one large artifact does not flatten the beats.
function signalRange(values) {
  const PARTS = 5, TALLEST = 3, length = Math.ceil(values.length / PARTS);
  const parts = Array.from({ length: PARTS }, (_, k) => values.slice(k * length, (k + 1) * length).filter((value) => !isNaN(value)))
    .map((part) => [Math.min(...part), Math.max(...part)]).filter(([low, high]) => low < high);
  if (!parts.length) { const level = values.find((value) => !isNaN(value)) || 0; return [level - 0.5, level + 0.5]; }
  const [low, high] = parts.sort((a, b) => (a[1] - a[0]) - (b[1] - b[0]))[(parts.length - 1) >> 1];
  const ordinary = parts.filter((part) => part[1] - part[0] <= TALLEST * (high - low)).flat(), room = TALLEST * (high - low);
  return [Math.max(Math.min(...ordinary), low - room), Math.min(Math.max(...ordinary), high + room)];
}

function drawSignal() {
  if (!signal) return;
  const span = signal.shown * Math.min(Math.max(strip.clientWidth / 1000, 0.5), 1);
  const low = Math.max(stripCentre - span / 2, 0), high = low + span, first = Math.floor(low * signal.rate);
  const values = Array.from({ length: Math.ceil(span * signal.rate) + 1 }, (_, k) => sampleAt(first + k));
  const known = values.filter((value) => !isNaN(value));
  const [least, most] = signalRange(values), range = most - least;
  const digits = span < 3 ? 1 : 0;
  stripPlot = frame(strip, { low, high, label: "time (h:mm:ss)", format: (t) => clock(t, digits), steps: digits ? [0.1, 0.2, 0.5] : [1, 2] },
    { low: least - 0.2 * range, high: most + 0.2 * range, label: signal.name, count: 1e-9, format: () => "" });
  Object.assign(stripPlot, { low, high });
  drawBeats(stripPlot, low, high);
  drawSamples(stripPlot, first, values);
  stripPlot.pen.fillStyle = "#5d6878";
  if (!known.length) stripPlot.pen.fillText("The report has no room for this part of the signal.", stripPlot.x(low + span / 2), 70);
  Object.assign(strip.dataset, { samples: known.length, range });
}

// It stays still while the selection is in view, so that a click does not move what was clicked.
function showSignalAt(time) {
  const margin = stripPlot ? (stripPlot.high - stripPlot.low) / 8 : 0;
  if (!stripPlot || time < stripPlot.low + margin || time > stripPlot.high - margin) stripCentre = time;
}

strip?.addEventListener("click", (event) => {
  const { left, right, low, high } = stripPlot, time = low + (event.offsetX - left) / (right - left) * (high - low);
  const i = Math.min(firstAt(before.times, time), before.times.length - 1);
  describe(i);
  select(event.shiftKey && selection ? selection[0] : i, i);
});

"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const BLUE = "#1f4e8c", GREY = "#b4bcc8";
// Each kind differs in shape as well as colour: [colour, corners, rotation].
const MARKS = [null, ["#d55e00", 3, -0.5], ["#009e73", 3, 0.5], ["#cc79a7", 4, 0], ["#e69f00", 12, 0],
  ["#7a4fbf", 4, 0.25], ["#222222", 5, -0.5], ["#56b4e9", 6, 0]];
const DROPOUT = data.kinds.indexOf("dropout");

function unpack(packed) {
  const bytes = (text) => {
    const binary = atob(text), out = new Uint8Array(binary.length);
    for (let i = 0; i < out.length; i++) out[i] = binary.charCodeAt(i);
    return out;
  };
  const kinds = bytes(packed.kinds), afterGap = new Uint8Array(kinds.length);
  for (const i of packed.gaps) afterGap[i] = 1;
  return { times: new Float64Array(bytes(packed.times).buffer),
    values: new Float32Array(bytes(packed.values).buffer), kinds, afterGap };
}
const before = unpack(data.before), after = unpack(data.after);

function firstAt(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1; else high = middle;
  }
  return low;
}

function clock(seconds, digits = 0) {
  const rounded = Number(Math.max(seconds, 0).toFixed(digits)), minutes = Math.floor(rounded / 60);
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:`
    + (rounded % 60).toFixed(digits).padStart(digits ? 3 + digits : 2, "0");
}

function ticks(low, high, count, steps) {
  const least = (high - low) / count, power = 10 ** Math.floor(Math.log10(least));
  const step = (steps || []).find((s) => s >= least) || [1, 2, 5, 10].find((s) => s * power >= least) * power;
  const found = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) found.push(Number((k * step).toPrecision(12)));
  return found;
}

function context(canvas) {
  const ratio = window.devicePixelRatio || 1, pen = canvas.getContext("2d");
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  return pen;
}

// Draws the axes, clips to the plot, and returns the maps from data to pixels.
function frame(canvas, across, up) {
  const pen = context(canvas), left = 62, right = canvas.clientWidth - 20, top = 8, bottom = canvas.clientHeight - 38;
  const x = (v) => left + (v - across.low) / (across.high - across.low) * (right - left);
  const y = (v) => bottom - (v - up.low) / (up.high - up.low) * (bottom - top);
  pen.fillStyle = "#e9edf2";
  const xs = ticks(across.low, across.high, Math.max(2, (right - left) / 70), across.steps);
  const ys = ticks(up.low, up.high, 7, up.steps);
  for (const v of xs) pen.fillRect(x(v), top, 1, bottom - top);
  for (const v of ys) pen.fillRect(left, y(v), right - left, 1);
  pen.fillStyle = "#5d6878";
  pen.textAlign = "right";
  for (const v of ys) pen.fillText((up.format || String)(v), left - 6, y(v) + 4);
  pen.textAlign = "center";
  for (const v of xs) pen.fillText((across.format || String)(v), x(v), bottom + 15);
  pen.fillText(across.label, (left + right) / 2, bottom + 33);
  pen.save();
  pen.translate(12, (top + bottom) / 2);
  pen.rotate(-Math.PI / 2);
  pen.fillText(up.label, 0, 0);
  pen.restore();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  return { pen, x, y, left, right, top, bottom };
}

function mark(pen, kind, x, y, radius) {
  const [colour, corners, turn] = MARKS[kind];
  pen.fillStyle = colour;
  pen.beginPath();
  for (let k = 0; k < corners; k++) {
    const angle = Math.PI * (turn + 2 * k / corners);
    pen.lineTo(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
  }
  pen.fill();
}

// With many beats to a pixel, only each column's extremes are drawn, so that no spike is lost.
function trace(plot, beats, first, last, colour, skipDropouts) {
  const { pen, x, y } = plot;
  let column = NaN, low = 0, high = 0, lifted = true;
  const flush = () => { if (high > low) { pen.lineTo(column, y(low)); pen.lineTo(column, y(high)); } low = high = 0; };
  pen.strokeStyle = pen.fillStyle = colour;
  pen.lineJoin = "bevel";
  pen.beginPath();
  for (let i = first; i < last; i++) {
    if (skipDropouts && beats.kinds[i] === DROPOUT) { lifted = true; continue; }
    const px = x(beats.times[i]), value = beats.values[i];
    lifted ||= beats.afterGap[i];
    if (!lifted && px - column < 0.5) { low = Math.min(low, value); high = Math.max(high, value); continue; }
    flush();
    if (lifted) pen.moveTo(px - 0.5, y(value));
    pen.lineTo(px, y(value));
    column = px; low = high = value; lifted = false;
  }
  flush();
  pen.stroke();
  if (last - first < 400) {
    for (let i = first; i < last; i++) pen.fillRect(x(beats.times[i]) - 1.5, y(beats.values[i]) - 1.5, 3, 3);
  }
}

const end = before.times[before.times.length - 1] + 1, view = { low: 0, high: end }, hidden = new Set();
const tachogram = byId("tachogram");
let plot, pending = false;

function visible(beats) {
  return [Math.max(firstAt(beats.times, view.low) - 1, 0),
    Math.min(firstAt(beats.times, view.high) + 1, beats.times.length)];
}

function extent(beats, first, last, wanted) {
  let low = Infinity, high = -Infinity;
  for (let i = first; i < last; i++) {
    if (wanted(beats.kinds[i])) { low = Math.min(low, beats.values[i]); high = Math.max(high, beats.values[i]); }
  }
  return low <= high ? [low, high] : extent(beats, first, last, () => true);
}

function drawTachogram() {
  const [first, last] = visible(before), sound = extent(after, ...visible(after), (kind) => kind !== DROPOUT);
  const all = extent(before, first, last, () => true);
  // Longer values are pinned to the top edge, or one dropout would flatten the rest.
  const low = Math.min(all[0], sound[0]), high = Math.max(Math.min(all[1], 1.5 * sound[1]), sound[1]);
  const margin = 0.05 * (high - low) + 5;
  plot = frame(tachogram,
    { ...view, label: "time (h:mm:ss)", format: (t) => clock(t), steps: [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400] },
    { low: Math.max(low - margin, 0), high: high + margin, label: "interval (ms)" });
  trace(plot, before, first, last, GREY, false);
  trace(plot, after, ...visible(after), BLUE, true);
  const radius = last - first > 5000 ? 3 : 5, drawn = new Set();
  for (let i = first; i < last; i++) {
    const kind = before.kinds[i];
    if (!kind || hidden.has(kind)) continue;
    const px = plot.x(before.times[i]), py = Math.max(plot.y(before.values[i]), plot.top + radius);
    const cell = ((px >> 1) * 1024 + (py >> 1)) * 8 + kind;
    if (!drawn.has(cell)) { drawn.add(cell); mark(plot.pen, kind, px, py, radius); }
  }
  tachogram.dataset.beats = last - first;
}

function show(low, high) {
  const span = Math.min(Math.max(high - low, 4), end);
  view.low = Math.min(Math.max((low + high - span) / 2, 0), end - span);
  view.high = view.low + span;
  if (!pending) requestAnimationFrame(() => { pending = false; drawTachogram(); });
  pending = true;
}

const middle = () => (view.low + view.high) / 2;
const timeAt = (event) => view.low + (event.offsetX - plot.left) / (plot.right - plot.left) * (view.high - view.low);
const move = (by) => show(view.low + by, view.high + by);

function zoom(factor, about = middle()) {
  factor = Math.max(factor, 4 / (view.high - view.low));
  show(about + (view.low - about) * factor, about + (view.high - about) * factor);
}

function describe(i) {
  byId("readout").textContent = `Interval ${i}, ending at ${clock(before.times[i], 2)}: `
    + `${before.values[i].toFixed(1)} ms, ${data.kinds[before.kinds[i]]}.`;
}

let cursor = -1;
function seek(direction) {
  const zoomed = view.high - view.low < end, inView = before.times[cursor] >= view.low && before.times[cursor] <= view.high;
  let i = inView ? cursor : zoomed ? firstAt(before.times, middle()) : direction > 0 ? -1 : before.times.length;
  const wanted = (k) => before.kinds[k] && !hidden.has(before.kinds[k]) && before.kinds[k] !== before.kinds[k - 1];
  do i += direction; while (i >= 0 && i < before.times.length && !wanted(i));
  if (i < 0 || i >= before.times.length) { byId("readout").textContent = "No more flags that way."; return; }
  const half = Math.min((view.high - view.low) / 2, 30);
  show(before.times[i] - half, before.times[i] + half);
  describe(cursor = i);
}

function drawPoincare(canvas, beats, normalOnly) {
  const [low, high] = extent(before, 0, before.values.length, (kind) => kind !== DROPOUT);
  const margin = 0.04 * (high - low) + 5, range = { low: Math.max(low - margin, 0), high: high + margin };
  const { pen, x, y } = frame(canvas, { ...range, label: "interval (ms)" }, { ...range, label: "next interval (ms)" });
  const counts = new Uint8Array(1 << 20);
  pen.globalAlpha = 0.5;
  for (let i = 1; i < beats.values.length; i++) {
    const kind = beats.kinds[i] || beats.kinds[i - 1];
    if (beats.afterGap[i] || (normalOnly && kind)) continue;
    const px = x(beats.values[i - 1]), py = y(beats.values[i]), cell = (px & 1023) << 10 | py & 1023;
    if (counts[cell] > 3) continue;
    counts[cell]++;
    pen.fillStyle = kind ? MARKS[kind][0] : BLUE;
    pen.fillRect(px - 1, py - 1, 2, 2);
  }
}

function drawSpectrum() {
  const curves = [["before", "#8d97a6"], ["after", BLUE]].filter(([name]) => data.spectra[name].length);
  const logs = curves.map(([name]) => data.spectra[name][1].slice(1).map((p) => Math.log10(Math.max(p, 1e-3))));
  const low = curves.length ? Math.floor(logs.flat().reduce((a, b) => Math.min(a, b))) : 0;
  const high = curves.length ? Math.floor(logs.flat().reduce((a, b) => Math.max(a, b))) + 1 : 3;
  const { pen, x, y, top, bottom, left, right } = frame(byId("spectrum"),
    { low: 0, high: data.bands.hf[1], label: "frequency (Hz)" },
    { low, high, label: "density (ms²/Hz)", steps: [1, 2, 3], format: (v) => v > 4 ? `1e${v}` : String(Number((10 ** v).toPrecision(1))) });
  for (const [band, colour] of [["lf", "#e69f0018"], ["hf", "#009e7314"]]) {
    const [from, to] = data.bands[band].map(x);
    pen.fillStyle = colour;
    pen.fillRect(from, top, to - from, bottom - top);
    pen.fillStyle = "#5d6878";
    pen.fillText(band.toUpperCase(), (from + to) / 2, bottom - 6);
  }
  if (!data.spectra.after.length) pen.fillText("Too few normal beats for a spectrum", (left + right) / 2, (top + bottom) / 2);
  curves.forEach(([name, colour], k) => {
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = 1.5;
    pen.beginPath();
    logs[k].forEach((v, i) => pen.lineTo(x(data.spectra[name][0][i + 1]), y(v)));
    pen.stroke();
    pen.fillText(name, right - 28, top + 16 + 15 * k);
  });
}

function drawAll() {
  drawTachogram();
  drawPoincare(byId("poincare-before"), before, false);
  drawPoincare(byId("poincare-after"), after, true);
  drawSpectrum();
}

// A link such as #120-180 shows those seconds.
function followLink() {
  const match = /^#([\d.]+)-([\d.]+)$/.exec(location.hash);
  if (!match || !(Number(match[1]) <= Number(match[2]))) return;
  const low = Number(match[1]), high = Number(match[2]);
  show(low - 0.2 * (high - low), high + 0.2 * (high - low));
  window.scrollTo(0, 0);
}

let grabbed = null;
tachogram.addEventListener("wheel", (event) => { event.preventDefault(); zoom(event.deltaY > 0 ? 1.4 : 1 / 1.4, timeAt(event)); }, { passive: false });
tachogram.addEventListener("pointerdown", (event) => { grabbed = timeAt(event); tachogram.setPointerCapture(event.pointerId); });
tachogram.addEventListener("lostpointercapture", () => { grabbed = null; });
tachogram.addEventListener("pointermove", (event) => {
  const time = timeAt(event), i = Math.min(firstAt(before.times, time), before.times.length - 1);
  if (grabbed !== null) move(grabbed - time);
  else describe(i && time - before.times[i - 1] < before.times[i] - time ? i - 1 : i);
});
tachogram.addEventListener("keydown", (event) => {
  const step = (view.high - view.low) / 4;
  const action = { "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2),
    ArrowLeft: () => move(-step), ArrowRight: () => move(step) }[event.key];
  if (action && !event.ctrlKey && !event.metaKey) { event.preventDefault(); action(); }
});
byId("zoom-in").onclick = () => zoom(0.25);
byId("zoom-out").onclick = () => zoom(4);
byId("whole").onclick = () => show(0, end);
byId("previous").onclick = () => seek(-1);
byId("next").onclick = () => seek(1);
for (const box of byId("legend").querySelectorAll("input")) {
  const kind = Number(box.dataset.kind);
  mark(context(box.nextElementSibling), kind, 8, 8, 6);
  box.onchange = () => { if (box.checked) hidden.delete(kind); else hidden.add(kind); drawTachogram(); };
}
window.addEventListener("resize", drawAll);
window.addEventListener("hashchange", followLink);
followLink();
drawAll();

// The tachogram: zooming, moving and finding flags.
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
  const across = { ...view, label: "time (h:mm:ss)", format: (t) => clock(t),
    steps: [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400] };
  drawTrends(across);
  plot = frame(tachogram, { ...across, bare: Boolean(byId("trend-rate")) },
    { low: Math.max(low - margin, 0), high: high + margin, label: "interval (ms)" });
  drawPeriods(plot, true);
  drawMarking(plot, first, last);
  trace(plot, before, first, last, GREY, false);
  trace(plot, after, ...visible(after), BLUE, true);
  const radius = last - first > 5000 ? 3 : 5, drawn = new Set();
  for (let i = first; i < last; i++) {
    const kind = before.kinds[i];
    if (!kind || hidden.has(kind)) continue;
    const px = plot.x(before.times[i]), py = Math.max(plot.y(before.values[i]), plot.top + radius);
    const cell = ((px >> 1) * 1024 + (py >> 1)) * 16 + kind;
    if (!drawn.has(cell)) { drawn.add(cell); mark(plot.pen, kind, px, py, radius); }
  }
  tachogram.dataset.beats = last - first;
  drawSignal();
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

function nearest(time) {
  const i = Math.min(firstAt(before.times, time), before.times.length - 1);
  return i && time - before.times[i - 1] < before.times[i] - time ? i - 1 : i;
}

function describe(i) {
  byId("readout").textContent = `Interval ${i}, ending at ${clock(before.times[i], 2)}: `
    + `${before.values[i].toFixed(1)} ms, ${data.kinds[before.kinds[i]]} `
    + `(probability of normal ${percentages[i]}%).`;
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
  select(i, i);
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
  showSignalAt(low);
  window.scrollTo(0, 0);
}

let grabbed = null, anchor = null, pressedAt = 0;
for (const canvas of document.querySelectorAll("#tachogram, .trend")) {
  canvas.addEventListener("wheel", (event) => { event.preventDefault(); zoom(event.deltaY > 0 ? 1.4 : 1 / 1.4, timeAt(event)); }, { passive: false });
  canvas.addEventListener("pointerdown", (event) => {
    pressedAt = event.offsetX;
    if (event.shiftKey || byId("selecting").checked) anchor = nearest(timeAt(event));
    else grabbed = timeAt(event);
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (Math.abs(event.offsetX - pressedAt) < 3) select(nearest(timeAt(event)), nearest(timeAt(event)));
  });
  canvas.addEventListener("lostpointercapture", () => { grabbed = anchor = null; });
  canvas.addEventListener("pointermove", (event) => {
    const time = timeAt(event);
    if (anchor !== null) select(anchor, nearest(time));
    else if (grabbed !== null) move(grabbed - time);
    else describe(nearest(time));
  });
}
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

// The tachogram: zooming, moving and finding flags.
const end = before.times[before.times.length - 1] + 1, view = { low: 0, high: end }, hidden = new Set();
const tachogram = byId("tachogram");
let plot, pending = false;

function visible(beats) {
  return [Math.max(firstAt(beats.times, view.low) - 1, 0),
    Math.min(firstAt(beats.times, view.high) + 1, beats.times.length)];
}

const MOST_MARKERS = 300, BAND = 12;  // more markers than that would hide the curve, and go into a band so many pixels high

// Values far from the normal ones are pinned to an edge, or one dropout would flatten the rest.
function heightRange(first, last) {
  const [usualLow, usualHigh] = usualRange(before, first, last), values = before.values.subarray(first, last);
  const low = Math.max(values.reduce((a, b) => Math.min(a, b)), 0.5 * usualLow);
  const high = Math.min(values.reduce((a, b) => Math.max(a, b)), 1.5 * usualHigh), margin = 0.07 * (high - low) + 5;
  return { low: Math.max(low - margin, 0), high: high + margin };
}

function drawFlags({ pen, x, y, top, bottom, left, right }, first, last) {
  const flagged = [];
  for (let i = first; i < last; i++) if (before.kinds[i] && !hidden.has(before.kinds[i])) flagged.push(i);
  tachogram.dataset.markers = flagged.length > MOST_MARKERS ? 0 : flagged.length;
  if (flagged.length <= MOST_MARKERS) {
    for (const i of flagged) mark(pen, before.kinds[i], x(before.times[i]), Math.min(Math.max(y(before.values[i]), top + 5), bottom - 5), 5);
    return;
  }
  pen.fillStyle = "#fff";
  pen.fillRect(left, top, right - left, BAND + 2);
  // Each marker darkens its column of the band, so the shade shows how dense they are.
  pen.globalAlpha = Math.min(Math.max((right - left) / flagged.length, 0.15), 0.7);
  for (const i of flagged) {
    pen.fillStyle = MARKS[before.kinds[i]][0];
    pen.fillRect(Math.floor(x(before.times[i])), top, 1, BAND);
  }
  pen.globalAlpha = 1;
}

function drawTachogram() {
  const [first, last] = visible(before);
  const across = { ...view, label: "time (h:mm:ss)", format: (t) => clock(t),
    steps: [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400] };
  drawTrends(across);
  plot = frame(tachogram, across, { ...heightRange(first, last), label: "RR interval (ms)" });
  drawPeriods(plot);
  drawMarking(plot, first, last);
  trace(plot, before, first, last, last - first > 5000 ? "#d5dae2" : GREY, false);
  trace(plot, after, ...visible(after), BLUE, true);
  drawFlags(plot, first, last);
  namePeriods(plot);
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

// A link such as #120-180 shows those seconds.
function followLink() {
  const match = /^#([\d.]+)-([\d.]+)$/.exec(location.hash);
  if (!match || !(Number(match[1]) <= Number(match[2]))) return;
  const low = Number(match[1]), high = Number(match[2]);
  show(low - 0.2 * (high - low), high + 0.2 * (high - low));
  showSignalAt(low);
  byId("beats").scrollIntoView({ block: "nearest" });
}

let grabbed = null, anchor = null, pressedAt = 0;
for (const canvas of document.querySelectorAll("#tachogram, .trend")) {
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;  // the page scrolls; a pinch on a touchpad comes with Ctrl
    event.preventDefault();
    zoom(1.4 ** Math.max(Math.min(event.deltaY / 50, 1), -1), timeAt(event));
  }, { passive: false });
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
  canvas.addEventListener("pointerleave", () => { if (selection) describe(selection[1]); });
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

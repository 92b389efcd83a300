// What every plot is drawn with.
const BLUE = "#1f4e8c", GREY = "#b4bcc8", ORANGE = "#c77700", GREEN = "#007a59";
// Each kind differs in shape as well as colour: [colour, corners, rotation].
const MARKS = [null, ["#d55e00", 3, -0.5], ["#009e73", 3, 0.5], ["#cc79a7", 4, 0], ["#e69f00", 12, 0],
  ["#7a4fbf", 4, 0.25], ["#222222", 5, -0.5], ["#56b4e9", 6, 0], ["#8d97a6", 4, 0.25]];
const UNCORRECTED = data.kinds.indexOf("unexplained");  // this kind and the later ones are left as recorded

// The lowest and highest normal intervals but for one in a thousand; or, with none, of most others.
function usualRange(beats, first, stop) {
  const values = beats.values.subarray(first, stop), normal = values.filter((_, i) => !beats.kinds[first + i]);
  const sorted = (normal.length ? normal : values.slice()).sort(), skipped = Math.floor(sorted.length / (normal.length ? 1000 : 20));
  return [sorted[skipped], sorted[sorted.length - 1 - skipped]];
}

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
  const pen = context(canvas), left = 62, right = canvas.clientWidth - 20, top = 8, bottom = canvas.clientHeight - (across.bare ? 4 : 38);
  const x = (v) => left + (v - across.low) / (across.high - across.low) * (right - left);
  const y = (v) => bottom - (v - up.low) / (up.high - up.low) * (bottom - top);
  pen.fillStyle = "#e9edf2";
  const xs = ticks(across.low, across.high, Math.max(2, (right - left) / (across.spacing || 70)), across.steps);
  const ys = ticks(up.low, up.high, up.count || 7, up.steps);
  for (const v of xs) pen.fillRect(x(v), top, 1, bottom - top);
  for (const v of ys) pen.fillRect(left, y(v), right - left, 1);
  pen.fillStyle = "#5d6878";
  pen.textAlign = "right";
  for (const v of ys) pen.fillText((up.format || String)(v), left - 6, y(v) + 4);
  pen.textAlign = "center";
  for (const v of across.bare ? [] : xs) pen.fillText((across.format || String)(v), x(v), bottom + 15);
  if (!across.bare) pen.fillText(across.label, (left + right) / 2, bottom + 33);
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
function trace(plot, beats, first, last, colour, correctedOnly) {
  const { pen, x, y } = plot;
  let column = NaN, low = 0, high = 0, lifted = true;
  const flush = () => { if (high > low) { pen.lineTo(column, y(low)); pen.lineTo(column, y(high)); } low = high = 0; };
  pen.strokeStyle = pen.fillStyle = colour;
  pen.lineJoin = "bevel";
  pen.beginPath();
  for (let i = first; i < last; i++) {
    if (correctedOnly && beats.kinds[i] >= UNCORRECTED) { lifted = true; continue; }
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

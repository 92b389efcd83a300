// Marking intervals as normal or excluded, and saving that for `unspike hrv --overrides`.
const marked = new Uint8Array(before.times.length);  // 0, or 1 more than the class's place in kinds
for (const [first, last, kind] of data.overrides.runs) marked.fill(data.kinds.indexOf(kind) + 1, first, last + 1);
let selection = null, unsaved = false;

function markedRuns(first = 0, stop = marked.length) {
  const runs = [];
  for (let i = first; i < stop; i++) {
    if (!marked[i]) continue;
    if (i > first && marked[i] === marked[i - 1]) runs[runs.length - 1][1] = i;
    else runs.push([i, i, data.kinds[marked[i] - 1]]);
  }
  return runs;
}

function drawMarking({ pen, x, top, bottom }, first, stop) {
  const shade = (a, b, colour) => {
    const from = x(before.times[a] - before.values[a] / 2000);
    const to = x(before.times[b] + (before.values[b + 1] || before.values[b]) / 2000);
    pen.fillStyle = colour;
    pen.fillRect(from, top, Math.max(to - from, 2), bottom - top);
  };
  for (const [a, b, kind] of markedRuns(first, stop)) shade(a, b, kind === "normal" ? "#009e7330" : "#5d687840");
  if (selection) shade(...selection, "#f0e44260");
}

function showMarking() {
  const count = marked.reduce((total, code) => total + (code > 0), 0), [a, b] = selection || [];
  for (const id of ["mark-normal", "mark-excluded", "unmark"]) byId(id).disabled = !selection;
  byId("save").disabled = !count && !unsaved;
  byId("marking").textContent = (!selection ? "Click a beat, or drag with Shift held. "
    : a === b ? `Interval ${a} is selected. ` : `Intervals ${a} to ${b} are selected. `) + (count ? `${count} marked.` : "");
}

function select(a, b) {
  selection = [Math.min(a, b), Math.max(a, b)];
  showSignalAt(before.times[b]);
  describe(b);
  showMarking();
  move(0);
}

function markSelection(kind) {
  marked.fill(data.kinds.indexOf(kind) + 1, selection[0], selection[1] + 1);
  selection = null;
  unsaved = true;
  showMarking();
  move(0);
}

function saveOverrides() {
  const lines = [data.overrides.title, "first,last,verdict", ...markedRuns().map((run) => run.join(","))];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([lines.join("\n") + "\n"], { type: "text/csv" }));
  link.download = data.overrides.name;
  link.click();
  unsaved = false;
  byId("marking").textContent = `To apply them, run unspike hrv again with --overrides ${link.download}`;
}

byId("mark-normal").onclick = () => markSelection("normal");
byId("mark-excluded").onclick = () => markSelection("excluded");
byId("unmark").onclick = () => markSelection(null);
byId("save").onclick = saveOverrides;
window.addEventListener("beforeunload", (event) => { if (unsaved) event.preventDefault(); });
showMarking();

// The data, and the beats unpacked from it: as recorded, and as corrected.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function unpacked(text, Type) {
  const binary = atob(text), out = new Uint8Array(binary.length);
  for (let i = 0; i < out.length; i++) out[i] = binary.charCodeAt(i);
  return new Type(out.buffer);
}

function intervalsOf(packed) {
  const values = Float64Array.from(unpacked(packed.short, Uint16Array)), long = unpacked(packed.long, Float64Array);
  for (let i = 0, k = 0; i < values.length; i++) values[i] = (values[i] === 0xffff ? long[k++] : values[i]) / data.beats.ticks;
  return values;
}

// `outputs(i)` gives the intervals that stand for recorded interval i, or null for itself.
function series(recorded, changes, count, outputs) {
  const gaps = unpacked(data.beats.gaps, Uint32Array), lost = unpacked(data.beats.lost, Float64Array);
  const beats = { times: new Float64Array(count), values: new Float32Array(count),
    kinds: new Uint8Array(count), afterGap: new Uint8Array(count) };
  let k = 0, gap = 0, time = data.beats.origin;
  const add = (value, kind) => { beats.times[k] = (time += value) / 1000; beats.values[k] = value; beats.kinds[k++] = kind; };
  for (let i = 0; i < recorded.length; i++) {
    if (gaps[gap] === i) { beats.afterGap[k] = 1; time += lost[gap++]; }
    const others = outputs(i);
    if (others) others.forEach((value) => add(value, changes[i] & 15)); else add(recorded[i], changes[i] & 15);
  }
  return beats;
}

function bothSeries() {
  const recorded = intervalsOf(data.beats.recorded), repaired = intervalsOf(data.beats.repaired);
  const changes = unpacked(data.beats.changes, Uint8Array), kept = (change) => change >> 4 === data.beats.unchanged;
  let used = 0;
  const repairs = (i) => kept(changes[i]) ? null : repaired.subarray(used, used += changes[i] >> 4);
  return [series(recorded, changes, recorded.length, () => null),
    series(recorded, changes, changes.filter(kept).length + repaired.length, repairs)];
}
const [before, after] = bothSeries(), percentages = unpacked(data.beats.percentages, Uint8Array);

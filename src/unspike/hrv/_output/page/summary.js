// The plots of the whole recording.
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

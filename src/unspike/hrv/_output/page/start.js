// Draws everything, and again whenever the page's layout changes.
function drawAll() {
  for (const draw of [drawTachogram, drawHistogram, drawSpectrum, drawPoincare, drawDfa]) draw();
}

byId("copy").onclick = () => {
  getSelection().selectAllChildren(byId("methods"));
  navigator.clipboard?.writeText(byId("methods").textContent).catch(() => {});  // it stays selected if that is refused
};
window.addEventListener("resize", drawAll);
matchMedia("print").addEventListener("change", drawAll);
window.addEventListener("hashchange", followLink);
followLink();
drawAll();

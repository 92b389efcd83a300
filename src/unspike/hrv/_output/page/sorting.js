// A click on a column's heading sorts the table by it. Empty cells always go last.
const body = document.querySelector("tbody"), headings = [...document.querySelectorAll("th")];
headings.forEach((heading, column) => heading.addEventListener("click", () => {
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const key = (row) => row.cells[column].dataset.value ?? row.cells[column].textContent;
  const compare = heading.classList.contains("number") ? (a, b) => a - b : new Intl.Collator("en", { numeric: true }).compare;
  const rows = [...body.rows].sort((a, b) => !key(a) - !key(b) || direction * compare(key(a), key(b)));
  for (const row of rows) body.append(row);
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
}));

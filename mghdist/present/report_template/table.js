// Sorts, filters and pages the table. Cells are only ever set as text, since names are not ours.
"use strict";

const PAGE = 25;
const byId = (id) => document.getElementById(id);
// Each has a `name`, its `cells` as text and, if it is of numbers, their `values`.
const columns = JSON.parse(byId("columns").textContent);
const collator = new Intl.Collator("en", { numeric: true });
const everyRow = columns[0].cells.map((_, row) => row);
const texts = everyRow.map((row) =>
  columns.filter((x) => !x.values).map((x) => x.cells[row]).join("\n").toLowerCase());

let sorted = everyRow, matching = everyRow, start = 0, sortedBy = null, direction = 1;

function sortBy(column) {
  direction = column === sortedBy ? -direction : 1;
  sortedBy = column;
  const keys = column.values ?? column.cells;
  const compare = column.values ? (a, b) => a - b : collator.compare;
  const isBlank = (row) => keys[row] === null || keys[row] === "";
  // Blanks come last in both directions.
  sorted = [...everyRow].sort((a, b) =>
    isBlank(a) - isBlank(b) || direction * compare(keys[a], keys[b]));
  filter();
  byId("table").querySelector("[aria-sort] button").focus();
}

// A word is looked for in the text, unless it is like coverage<30, identity>=99% or concern=.
function testOf(word) {
  const [, name, sign, wanted] = word.match(/^(\w+)(<=|>=|<|>|=)(.*)$/) ?? [];
  const column = columns.find((each) => each.name === name);
  if (!column) return (row) => texts[row].includes(word);
  if (!column.values) return (row) => column.cells[row].toLowerCase() === wanted;
  const bound = parseFloat(wanted.replaceAll(",", "")) / (wanted.endsWith("%") ? 100 : 1);
  return (row) => {
    const value = column.values[row] ?? NaN;
    return (sign.includes("<") && value < bound) || (sign.includes(">") && value > bound)
      || (sign.includes("=") && value === bound);
  };
}

function filter() {
  const tests = byId("filter").value.toLowerCase().split(/\s+/).filter(Boolean).map(testOf);
  matching = sorted.filter((row) => tests.every((test) => test(row)));
  show(0);
}

function element(tag, children, column) {
  const made = document.createElement(tag);
  made.append(...children);
  if (column?.values) made.className = "number";
  return made;
}

function heading(column) {
  const button = element("button", [column.name]), made = element("th", [button], column);
  button.addEventListener("click", () => sortBy(column));
  if (column === sortedBy) made.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  return made;
}

function cell(column, row) {
  const text = column.cells[row], made = element("td", [text], column);
  if (column.name === "concern") made.className = "concern";
  if (column.name === "lineage" && !byId("all").checked) {
    made.textContent = text.split(";").slice(-2).join("; ");
    made.title = text;
  }
  return made;
}

function show(first) {
  start = first;
  const shown = columns.filter((each) => each.main || byId("all").checked);
  const rows = matching.slice(start, start + PAGE), table = byId("table");
  table.tHead.replaceChildren(element("tr", shown.map(heading)));
  table.tBodies[0].replaceChildren(
    ...rows.map((row) => element("tr", shown.map((column) => cell(column, row)))));
  const [from, to, total] =
    [start + 1, start + rows.length, matching.length].map((x) => x.toLocaleString("en"));
  byId("count").textContent = rows.length ? `Rows ${from}–${to} of ${total}` : "No rows";
  byId("previous").disabled = start === 0;
  byId("next").disabled = start + PAGE >= matching.length;
}

byId("filter").addEventListener("input", filter);
byId("all").addEventListener("change", () => show(start));
byId("previous").addEventListener("click", () => show(start - PAGE));
byId("next").addEventListener("click", () => show(start + PAGE));
filter();

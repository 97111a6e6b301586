for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.onclick = () => window.print();
}

// A second tap would discard the answer to the first. After a while a form can be sent again, for weak signals.
let sentAt = -Infinity;
document.addEventListener("submit", (event) => {
  if (event.timeStamp - sentAt < 8000) event.preventDefault();
  else sentAt = event.timeStamp;
});
window.addEventListener("pageshow", () => (sentAt = -Infinity));
// In a table of boxes, Enter goes on to the next, as on an adding machine. On an empty line of checks it sends the form.
document.addEventListener("keydown", (event) => {
  const box = event.target;
  if (event.key !== "Enter" || !box.matches("input.cell") || (box.name.startsWith("account_") && !box.value)) return;
  const boxes = [...box.form.querySelectorAll("input.cell")];
  event.preventDefault();
  (boxes[boxes.indexOf(box) + 1] || box.form.querySelector("button:not([type=button])")).focus();
});

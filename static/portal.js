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

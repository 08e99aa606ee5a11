"use strict";
const slider = document.getElementById("time");
const all = (selector) => [...document.querySelectorAll(selector)];
// A track is rows of a time, x, y and a heading.
const vehicles = all("[data-track]").map((element) => ({
  element,
  track: element.dataset.track.split(",").map((row) => row.split(" ").map(Number)),
}));

function place({ element, track }, now) {
  const index = Math.max(0, track.findLastIndex((row) => row[0] <= now));
  const [from, to] = [track[index], track[index + 1] ?? track[index]];
  const share = to[0] > from[0] ? (now - from[0]) / (to[0] - from[0]) : 0;
  const [x, y] = [1, 2].map((column) => from[column] + share * (to[column] - from[column]));
  element.setAttribute("transform", `translate(${x} ${y}) rotate(${(from[3] * 180) / Math.PI})`);
}

function show(now) {
  slider.value = now;
  document.getElementById("clock").value = `${now.toFixed(1)} s`;
  vehicles.forEach((vehicle) => place(vehicle, now));
  for (const element of all("[data-from]")) {
    element.classList.toggle("later", Number(element.dataset.from) > now);
  }
  for (const cursor of all(".cursor")) {
    const { end, scale } = cursor.dataset;
    cursor.setAttribute("transform", `translate(${Math.min(now, end) * scale})`);
  }
}

if (slider) {
  const [button, end] = [document.getElementById("play"), Number(slider.max)];
  let timer = null;
  const pause = () => {
    clearInterval(timer);
    [timer, button.textContent] = [null, "Play"];
  };
  // The whole mission takes fifteen seconds.
  const step = () => {
    const now = Math.min(end, slider.valueAsNumber + end / 375);
    show(now);
    if (now === end) pause();
  };
  button.onclick = () => {
    if (timer) return pause();
    if (slider.valueAsNumber > end * 0.999) show(0);
    [timer, button.textContent] = [setInterval(step, 40), "Pause"];
  };
  slider.oninput = () => show(slider.valueAsNumber);
  all("[data-jump]").forEach((it) => (it.onclick = () => show(Number(it.dataset.jump))));
  show(end);
}

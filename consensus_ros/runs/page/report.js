"use strict";

const run = JSON.parse(document.getElementById("data").textContent);
const slider = document.getElementById("time");
const button = document.getElementById("play");
const lastScene = run.scenes.length - 1;
const INK = "#1c2430";
const MOST_LABELS = 12;

/** A cleared context that draws in CSS pixels, and its size. */
function blank(id) {
  const canvas = document.getElementById(id);
  const ratio = window.devicePixelRatio || 1;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  canvas.width = width * ratio;
  canvas.height = height * ratio;
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "12px system-ui, sans-serif";
  return { pen, width, height };
}

/** Stroke a line through points; null lifts the pen. */
function stroke(pen, points, colour, width, dashes = []) {
  pen.beginPath();
  points.forEach((point, i) => {
    if (point) pen[i > 0 && points[i - 1] ? "lineTo" : "moveTo"](...point);
  });
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

function write(pen, text, x, y, textAlign) {
  Object.assign(pen, { fillStyle: INK, textAlign });
  pen.fillText(text, x, y);
}

/** The largest of 1, 2 or 5 times a power of ten that is at most `value`. */
function roundNumber(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * [5, 2, 1].find((n) => n * power <= value * 1.0001)).toPrecision(1));
}

function drawStage(index) {
  const { pen, width, height } = blank("stage");
  const scale = (Math.min(width, height) - 64) / Math.max(...run.size, 1);
  const place = ([x, y]) =>
    x < 0 ? null : [width / 2 + (x - run.size[0] / 2) * scale, height / 2 - (y - run.size[1] / 2) * scale];
  const here = run.scenes[index].robots.map(place);
  const few = run.names.length <= MOST_LABELS;

  stroke(pen, [...run.hull, run.hull[0]].map(place), "#d9dee5", 1);
  pen.fillStyle = "#f1f3f6";
  pen.fill();
  for (const [sender, receiver, gain] of run.scenes[index].links) {
    stroke(pen, [here[sender], here[receiver]], few ? "#56617355" : "#56617322", 0.3 + gain / 33);
  }
  const past = run.scenes.slice(0, index + 1);
  run.colours.forEach((colour, robot) => {
    stroke(pen, past.map((scene) => place(scene.robots[robot])), `rgb(${colour})`, few ? 1.5 : 0.5);
  });
  here.forEach((point, robot) => {
    if (!point) return;
    pen.beginPath();
    pen.arc(...point, Math.max(run.radius * scale, few ? 5 : 2.5), 0, 2 * Math.PI);
    pen.fillStyle = `rgb(${run.colours[robot]})`;
    pen.fill();
  });
  run.scenes[0].robots.map(place).forEach((start, robot) => {
    if (few && start) write(pen, run.names[robot], start[0], start[1] - 10 - run.radius * scale, "center");
  });
  for (const [point, [dx, dy]] of [[run.average, [8, 0]], [run.meeting, [6, 6]]]) {
    const [x, y] = place(point) ?? [NaN, NaN];
    stroke(pen, [[x - dx, y - dy], [x + dx, y + dy], null, [x + dy, y - dx], [x - dy, y + dx]], INK, 1.5);
  }
  const metres = roundNumber((run.unit * width) / scale / 5);
  const end = 10 + (metres / run.unit) * scale;
  stroke(pen, [[10, height - 10], [end, height - 10]], INK, 2);
  write(pen, `${metres} m`, end + 6, height - 6, "left");
}

function drawChart(index) {
  const { pen, width, height } = blank("chart");
  if (!run.spreads.length) return write(pen, "The robots agree from the start.", 12, 24, "left");
  const logs = run.spreads.map(([, spread]) => Math.log10(spread));
  const low = Math.floor(Math.min(...logs));
  const high = Math.max(Math.ceil(Math.max(...logs)), low + 1);
  const rounds = Math.max(run.scenes[lastScene].round, 1);
  const x = (round) => 48 + ((width - 72) * round) / rounds;
  const y = (log) => 14 + ((height - 54) * (high - log)) / (high - low);

  for (let log = high; log >= low; log -= Math.ceil((high - low) / 7)) {
    stroke(pen, [[x(0), y(log)], [x(rounds), y(log)]], "#e4e8ed", 1);
    write(pen, `1e${log}`, 42, y(log) + 4, "right");
  }
  for (let round = 0; round <= rounds; round += roundNumber(Math.max(rounds / 2.5, 1))) {
    write(pen, round, x(round), height - 22, "center");
  }
  write(pen, "round", x(rounds / 2), height - 6, "center");
  const curve = (points) => points.map(([round, spread]) => [x(round), y(Math.log10(spread))]);
  stroke(pen, curve(run.predicted), "#c56a00", 1.5, [6, 4]);
  stroke(pen, curve(run.spreads), "#2273c3", 2);
  const now = x(run.scenes[index].round);
  stroke(pen, [[now, y(high)], [now, y(low)]], INK, 1);
}

function draw() {
  const index = Number(slider.value);
  const { round, time } = run.scenes[index];
  document.getElementById("clock").textContent = `round ${round}` + (time === null ? "" : `, ${time} s`);
  drawStage(index);
  drawChart(index);
}

let timer = null;

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  if (Number(slider.value) === lastScene) slider.value = 0;
  button.textContent = "Pause";
  draw();
  timer = setInterval(() => {
    slider.stepUp();
    if (Number(slider.value) === lastScene) pause();
    draw();
  }, Math.min(250, Math.max(60, 8000 / run.scenes.length)));
}

slider.max = lastScene;
button.addEventListener("click", () => (timer === null ? play() : pause()));
slider.addEventListener("input", () => {
  pause();
  draw();
});
window.addEventListener("resize", draw);
draw();

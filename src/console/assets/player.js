/** Plays an asciicast v2 recording. Its output becomes text nodes, never markup. */
import { Terminal } from "./terminal.js";

const LONGEST_PAUSE = 2000;
const MOST_CHARACTERS = 16 * 1024 * 1024;
const FRAME = 50;

const [player, screen, play, seek, clock, speed, note] = [
  "player",
  "screen",
  "play",
  "seek",
  "clock",
  "speed",
  "player-note",
]
  .map((id) => document.getElementById(id));
let frames = [];
let terminal = new Terminal();
let [shown, position, length] = [0, 0, 0];
let timer;

async function download() {
  const response = await fetch(player.dataset.source, { redirect: "error" });
  if (!response.ok) {
    throw new Error(response.status === 404 ? "nothing has been stored" : `the answer was ${response.status}`);
  }
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    text += piece.value;
    if (text.length <= MOST_CHARACTERS) continue;
    await reader.cancel();
    return { text: text.slice(0, text.lastIndexOf("\n")), isCut: true };
  }
  return { text, isCut: false };
}

function framesOf(text) {
  let [before, time] = [0, 0];
  return text.split("\n").slice(1).filter(Boolean).map((line) => JSON.parse(line)).filter(([, kind]) => kind === "o")
    .map(([seconds, , output]) => {
      time += Math.min(Math.max(seconds - before, 0) * 1000, LONGEST_PAUSE);
      before = seconds;
      return { time, output };
    });
}

function draw() {
  const content = new DocumentFragment();
  for (const runs of terminal.lines()) {
    for (const { text, style } of runs) {
      content.append(
        style ? Object.assign(document.createElement("span"), { className: style, textContent: text }) : text,
      );
    }
    content.append("\n");
  }
  screen.replaceChildren(content);
  screen.scrollTop = screen.scrollHeight;
}

const minutes = (time) => `${Math.floor(time / 60_000)}:${String(Math.floor(time / 1000) % 60).padStart(2, "0")}`;

function goTo(time) {
  const before = shown;
  if (time < position) [terminal, shown] = [new Terminal(), 0];
  position = Math.min(time, length);
  while (frames[shown]?.time <= position) terminal.write(frames[shown++].output);
  if (shown !== before) draw();
  seek.value = position;
  clock.textContent = seek.ariaValueText = `${minutes(position)} / ${minutes(length)}`;
  if (position === length) pause();
}

function pause() {
  timer = clearInterval(timer);
  play.textContent = position === length ? "Replay" : "Play";
}

play.addEventListener("click", () => {
  if (timer) return pause();
  if (position === length) goTo(0);
  play.textContent = "Pause";
  timer = setInterval(() => goTo(position + FRAME * speed.value), FRAME);
});
seek.addEventListener("input", () => {
  goTo(seek.valueAsNumber);
  if (!timer) pause();
});

note.textContent = "Loading…";
try {
  const { text, isCut } = await download();
  frames = framesOf(text);
  seek.max = length = (Math.floor((frames.at(-1)?.time ?? 0) / seek.step) + 1) * seek.step;
  play.disabled = seek.disabled = false;
  goTo(length);
  note.textContent = (isCut ? "Only the start of this long recording is loaded: download it for the rest. " : "") +
    "Only output is recorded. Pauses are cut to two seconds.";
} catch (error) {
  note.textContent = `Cannot play the recording: ${error.message}`;
}

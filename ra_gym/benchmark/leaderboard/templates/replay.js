
const SIZE = 400; // of the map's longer side, in the picture's units
const MARGIN = 5;
const ROOM = 22; // that an evader's mark and its number need
const STEPS_A_SECOND = 25;
const STATUSES = { f: "free", h: "held", c: "captured", a: "arrived" };
const DISC = "M-6 0a6 6 0 0 0 12 0a6 6 0 0 0-12 0";
const SYMBOLS = {
  pursuer: "M0-7 7 5H-7Z",
  free: DISC,
  held: DISC,
  captured: "M-5-5 5 5M-5 5 5-5",
  arrived: "M0-7 7 0 0 7-7 0Z",
};

function shape(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

// Browsers draw in single precision, so a map far from the origin is brought to it first. North is up.
function viewOf(game) {
  const corners = game.walls.flat();
  const bound = (pick, axis) => corners.reduce((most, corner) => pick(most, corner[axis]), corners[0]?.[axis] ?? 0);
  const [left, top] = [bound(Math.min, 0), bound(Math.max, 1)];
  const [width, height] = [bound(Math.max, 0) - left, top - bound(Math.min, 1)];
  const scale = SIZE / (Math.max(width, height) || 1);
  return {
    scale,
    holds: ([x, y]) => x >= 0 && x <= width * scale - ROOM / 2 && y >= ROOM / 2 && y <= height * scale,
    box: [-MARGIN, -MARGIN, width * scale + 2 * MARGIN, height * scale + 2 * MARGIN].join(" "),
    place: ([x, y]) => [(x - left) * scale, (top - y) * scale],
  };
}

// A record keeps only some of a game's steps. Between them, players are shown on a straight line.
function framesUntil(game, step) {
  const past = game.frames.filter((frame, index) => index === 0 || frame.step <= step);
  const [last, next] = [past.at(-1), game.frames[past.length]];
  if (!next || step <= last.step) return past;
  const share = (step - last.step) / (next.step - last.step);
  const between = (side) =>
    last[side].map((point, player) => point.map((at, axis) => at + share * (next[side][player][axis] - at)));
  return [...past, { step, status: last.status, pursuers: between("pursuers"), evaders: between("evaders") }];
}

// Evaders often leave at one spot. A mark that would cover an earlier one moves aside, to the nearest free place.
function spreadOut(points, hasLeft, view) {
  const taken = [];
  const isFree = ([x, y]) => taken.every(([a, b]) => Math.hypot(x - a, y - b) >= ROOM);
  return points.map(([x, y], player) => {
    if (!hasLeft(player)) return [x, y];
    let place = [x, y];
    for (let turn = 1; turn < 2000 && !(isFree(place) && (turn === 1 || view.holds(place))); turn++) {
      const radius = 5 * Math.sqrt(turn);
      place = [x + radius * Math.cos(2.4 * turn), y + radius * Math.sin(2.4 * turn)];
    }
    taken.push(place);
    return place;
  });
}

class Replay {
  constructor(figure) {
    this.entries = JSON.parse(figure.querySelector("script").textContent);
    [this.entryChoice, this.gameChoice] = figure.querySelectorAll("select");
    this.picture = figure.querySelector(".arena");
    this.button = figure.querySelector("button");
    this.scrubber = figure.querySelector("input");
    this.caption = figure.querySelector("output");
    this.timer = null;

    this.entryChoice.append(...this.entries.map((entry) => new Option(entry.name)));
    this.entryChoice.addEventListener("change", () => this.chooseEntry());
    this.gameChoice.addEventListener("change", () => this.chooseGame());
    this.button.addEventListener("click", () => (this.timer ? this.pause() : this.play()));
    this.scrubber.addEventListener("input", () => {
      this.pause();
      this.draw();
    });
    this.chooseEntry();
    this.scrubber.value = this.scrubber.max; // whole trails say more than a start
    this.draw();
    figure.hidden = false;
  }

  get games() {
    return this.entries[this.entryChoice.selectedIndex].games;
  }

  get isAtEnd() {
    return this.scrubber.value === this.scrubber.max;
  }

  // The game and the step stay, so that entries can be compared on one start.
  chooseEntry() {
    const chosen = this.gameChoice.value;
    const option = ({ label }) => new Option(label, label, false, label === chosen);
    this.gameChoice.replaceChildren(...this.games.map(option));
    this.chooseGame();
  }

  chooseGame() {
    const wasAtEnd = this.isAtEnd;
    this.game = this.games[this.gameChoice.selectedIndex];
    this.view = viewOf(this.game);
    this.scrubber.max = this.game.frames.at(-1).step;
    if (wasAtEnd) this.scrubber.value = this.scrubber.max;

    const outline = (ring) => `M${ring.map(this.view.place).join(" ")}Z`;
    this.players = shape("g", {});
    this.picture.setAttribute("viewBox", this.view.box);
    this.picture.replaceChildren(
      shape("path", { class: "ground", d: this.game.walls.map(outline).join("") }),
      shape("path", { class: "goal", d: outline(this.game.goal) }),
      this.players,
    );
    this.draw();
  }

  play() {
    if (this.isAtEnd) this.scrubber.value = 0;
    this.button.textContent = "Pause";
    this.timer = setInterval(() => {
      this.scrubber.stepUp();
      this.draw();
      if (this.isAtEnd) this.pause();
    }, 1000 / STEPS_A_SECOND);
  }

  pause() {
    clearInterval(this.timer);
    this.timer = null;
    this.button.textContent = "Play";
  }

  draw() {
    const { place, scale } = this.view;
    const frames = framesUntil(this.game, this.scrubber.valueAsNumber);
    const now = frames.at(-1);
    const at = (point) => `translate(${place(point)})`;
    const symbol = (kind, point) => shape("path", { class: kind, d: SYMBOLS[kind], transform: at(point) });
    const trails = (side) =>
      now[side].map((_, player) =>
        shape("polyline", { class: `trail ${side}`, points: frames.map((frame) => place(frame[side][player])).join(" ") }),
      );
    const reach = (point, player) =>
      shape("circle", { class: "reach", r: this.game.capture_radii[player] * scale, transform: at(point) });
    const marks = spreadOut(now.evaders.map(place), (player) => "ca".includes(now.status[player]), this.view);
    const tether = (mark, player) => shape("path", { class: "tether", d: `M${place(now.evaders[player])} ${mark}` });
    const evader = (mark, player) => {
      const kind = STATUSES[now.status[player]];
      const group = shape("g", { transform: `translate(${mark})` });
      const isCramped = !this.view.holds(mark);
      const number = shape("text", isCramped ? { x: mark[0] < ROOM ? 7 : -14, y: mark[1] < ROOM ? 16 : -5 } : { x: 7, y: -5 });
      number.textContent = player;
      group.append(shape("path", { class: kind, d: SYMBOLS[kind] }), number);
      return group;
    };
    this.players.replaceChildren(
      ...trails("pursuers"),
      ...trails("evaders"),
      ...now.pursuers.map(reach),
      ...now.pursuers.map((point) => symbol("pursuer", point)),
      ...marks.map(tether),
      ...marks.map(evader),
    );
    const count = (letter) => `${now.status.split(letter).length - 1} ${STATUSES[letter]}`;
    const ending = this.isAtEnd && /[fh]/.test(now.status) ? ". Time ran out" : "";
    this.caption.value = `Step ${now.step} of ${this.scrubber.max}: ${[..."achf"].map(count).join(", ")}${ending}`;
  }
}

// A damaged sample spoils only its own replay.
for (const figure of document.querySelectorAll(".replay")) queueMicrotask(() => new Replay(figure));


const SIZE = 400; // of the map's longer side, in the picture's units
const MARGIN = 5;
const ROOM = 22; // that an evader's mark and its number need
const STATUSES = { f: "free", h: "held", c: "captured", a: "arrived" };
const DISC = "M-6 0a6 6 0 0 0 12 0a6 6 0 0 0-12 0";
const SYMBOLS = {
  pursuer: "M0-7 7 5H-7Z",
  twin: "M-2 0a2 2 0 0 0 4 0a2 2 0 0 0-4 0",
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
    last[side]?.map((point, player) => point.map((at, axis) => at + share * (next[side][player][axis] - at)));
  const [pursuers, evaders, twins] = ["pursuers", "evaders", "twins"].map(between);
  return [...past, { step, status: last.status, pursuers, evaders, twins }];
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

function drawMap(picture, game) {
  const view = viewOf(game);
  const outline = (rings) => rings.map((ring) => `M${ring.map(view.place).join(" ")}Z`).join("");
  picture.setAttribute("viewBox", view.box);
  picture.replaceChildren(
    shape("path", { class: "ground", d: outline(game.walls) }),
    shape("path", { class: "goal", d: outline([game.goal, ...(game.more_goals ?? [])]) }),
    shape("g", {}),
  );
  return view;
}

// Returns the instant that it drew.
function drawPlayers(picture, game, view, step) {
  const { place, scale } = view;
  const frames = framesUntil(game, step);
  const now = frames.at(-1);
  const hasLeft = (player) => "ca".includes(now.status[player]);
  const at = (point) => `translate(${place(point)})`;
  const disc = (kind, radius, point) => shape("circle", { class: kind, r: radius * scale, transform: at(point) });
  const symbol = (kind, point) => shape("path", { class: kind, d: SYMBOLS[kind], transform: at(point) });
  const tether = (from, to) => shape("path", { class: "tether", d: `M${from} ${to}` });
  const trails = (side) =>
    now[side].map((_, player) =>
      shape("polyline", { class: `trail ${side}`, points: frames.map((frame) => place(frame[side][player])).join(" ") }),
    );
  const bodies = (side, radius) =>
    radius ? now[side].filter((_, player) => side === "pursuers" || !hasLeft(player)).map((point) => disc(`body ${side}`, radius, point)) : [];
  const marks = spreadOut(now.evaders.map(place), hasLeft, view);
  const evader = (mark, player) => {
    const kind = STATUSES[now.status[player]];
    const group = shape("g", { transform: `translate(${mark})` });
    const isCramped = !view.holds(mark);
    const number = shape("text", isCramped ? { x: mark[0] < ROOM ? 7 : -14, y: mark[1] < ROOM ? 16 : -5 } : { x: 7, y: -5 });
    number.textContent = player;
    group.append(shape("path", { class: kind, d: SYMBOLS[kind] }), number);
    return group;
  };
  picture.lastChild.replaceChildren(
    ...trails("pursuers"),
    ...trails("evaders"),
    ...now.pursuers.map((point, player) => disc("reach", game.capture_radii[player], point)),
    ...now.pursuers.map((point) => symbol("pursuer", point)),
    ...(now.twins ?? []).flatMap((twin, player) => [tether(place(twin), place(now.pursuers[player])), symbol("twin", twin)]),
    ...marks.map((mark, player) => tether(place(now.evaders[player]), mark)),
    ...marks.map(evader),
    ...bodies("pursuers", game.pursuer_body_radius),
    ...bodies("evaders", game.evader_body_radius),
  );
  return now;
}


const STEPS_A_SECOND = 25;
const reels = new Map(); // For each file that was asked for, the promise of its games.

// A file of games calls this.
function receiveGames(games) {
  document.currentScript.games = games;
}

function gamesIn(file) {
  const load = (resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: file });
    script.onload = script.onerror = () => {
      if (script.games) return resolve(script.games);
      reels.delete(file);
      reject(new Error("These games could not be loaded. Reload the page, and keep the folder games beside it."));
    };
    document.head.append(script);
  };
  if (!reels.has(file)) reels.set(file, new Promise(load));
  return reels.get(file);
}

function storyOf(game) {
  const { status } = game.frames.at(-1);
  const fates = [...status].map((letter, player) => {
    const { step } = game.frames.find((frame) => frame.status[player] === letter);
    const fate = { a: `arrived at step ${step}`, c: `was captured at step ${step}` }[letter];
    return `Evader ${player} ${fate ?? `was still ${STATUSES[letter]} when time ran out`}.`;
  });
  const arrivals = status.split("a").length - 1;
  const outcome = `This is ${game.outcome}: ${arrivals} arrived, with a floor of ${game.floor} and a ceiling of ${game.ceiling}.`;
  return [outcome, ...fates].join(" ");
}

// The address says which game is shown, and at which step. The menus only change the address.
class Replay {
  constructor(figure) {
    this.figure = figure;
    [this.entryChoice, this.gameChoice] = figure.querySelectorAll("select");
    this.picture = figure.querySelector(".arena");
    this.button = figure.querySelector("button");
    this.scrubber = figure.querySelector("input");
    this.caption = figure.querySelector("output");
    this.story = figure.querySelector(".story");
    this.timer = this.game = null;
    this.requests = 0;

    this.entryChoice.addEventListener("change", () => this.chooseEntry());
    this.gameChoice.addEventListener("change", () => this.go(this.games[this.gameChoice.selectedIndex]));
    this.button.addEventListener("click", () => (this.timer ? this.stop() : this.play()));
    this.scrubber.addEventListener("input", () => {
      this.pause();
      this.draw();
    });
    this.scrubber.addEventListener("change", () => this.stop());
    addEventListener("hashchange", () => this.follow());
    for (const link of document.querySelectorAll("a[href^='#entry=']")) {
      link.addEventListener("click", () => this.reveal()); // Its game may be the one that is shown.
    }
    figure.hidden = false;
    this.follow();
  }

  get isAtEnd() {
    return this.scrubber.value === this.scrubber.max;
  }

  addressOf({ opponent, game }, more = {}) {
    return `#${new URLSearchParams({ entry: this.entryChoice.value, opponent, game, ...more })}`;
  }

  go(game) {
    location.hash = this.addressOf(game);
  }

  // The opponent and the start stay if they can, so that entries can be compared.
  async chooseEntry() {
    const games = await this.load(this.entryChoice.selectedOptions[0]);
    const same = games?.find(({ opponent, game }) => opponent === this.game?.opponent && game === this.game?.game);
    if (games) this.go(same ?? games[0]);
  }

  // Nothing, if the file is missing or if another was asked for meanwhile.
  async load(option) {
    const request = ++this.requests;
    const games = await gamesIn(option.dataset.file).catch((error) => request === this.requests && this.fail(error.message));
    return request === this.requests && games ? games : undefined;
  }

  fail(message) {
    this.pause();
    this.game = null;
    this.picture.replaceChildren();
    this.button.disabled = this.scrubber.disabled = true;
    [this.caption.value, this.story.textContent] = ["", message];
  }

  reveal() {
    this.figure.parentElement.scrollIntoView();
    if (!this.figure.contains(document.activeElement)) this.figure.parentElement.focus({ preventScroll: true });
  }

  async follow() {
    const asked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    const options = [...this.entryChoice.options];
    const option = options.find(({ value }) => value === asked.entry) ?? options[0];
    if (asked.entry && !this.figure.contains(document.activeElement)) this.reveal();
    const games = await this.load(option);
    if (!games) return;

    this.games = games;
    option.selected = true;
    const label = (game) => `${game.outcome} v ${game.opponent}${game.is_worst && !games.every((each) => each.is_worst) ? ", its worst" : ""}: start ${game.game}`;
    this.gameChoice.replaceChildren(...games.map((game) => new Option(label(game))));
    const isAsked = ({ opponent, game }) => option.value === asked.entry && opponent === asked.opponent && `${game}` === asked.game;
    this.gameChoice.selectedIndex = asked.entry ? games.findIndex(isAsked) : 0;
    if (this.gameChoice.selectedIndex < 0) return this.fail("This page does not hold the game at that address. Choose another.");
    this.show(games[this.gameChoice.selectedIndex], asked.step);
  }

  show(game, step) {
    this.pause();
    this.game = game;
    this.view = drawMap(this.picture, game);
    this.button.disabled = this.scrubber.disabled = false;
    this.scrubber.max = game.frames.at(-1).step;
    this.scrubber.value = step ?? this.scrubber.max; // Whole trails say more than a start.
    this.story.textContent = storyOf(game);
    this.figure.querySelector(".of-twins").hidden = !game.frames[0].twins;
    this.figure.querySelector(".of-bodies").hidden = !(game.pursuer_body_radius || game.evader_body_radius);
    this.draw();
  }

  play() {
    if (this.isAtEnd) this.scrubber.value = 0;
    this.button.textContent = "Pause";
    this.timer = setInterval(() => {
      this.scrubber.stepUp();
      this.draw();
      if (this.isAtEnd) this.stop();
    }, 1000 / STEPS_A_SECOND);
  }

  pause() {
    clearInterval(this.timer);
    this.timer = null;
    this.button.textContent = "Play";
  }

  stop() {
    this.pause();
    history.replaceState(null, "", this.addressOf(this.game, this.isAtEnd ? {} : { step: this.scrubber.value }));
  }

  draw() {
    const now = drawPlayers(this.picture, this.game, this.view, this.scrubber.valueAsNumber);
    const count = (letter) => `${now.status.split(letter).length - 1} ${STATUSES[letter]}`;
    this.caption.value = `Step ${now.step} of ${this.scrubber.max}: ${[..."achf"].map(count).join(", ")}`;
  }
}

for (const figure of document.querySelectorAll(".replay")) new Replay(figure);

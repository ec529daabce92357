"""A batch of games as the kernels see it."""

from ra_gym.compiled.callbacks import Callback, call_back
from ra_gym.compiled.language import Float32, Record, Span, Table, kernel
from ra_gym.game.state import Bookkeeping, Evader, Game, Guard, Players, Pursuer, Report, Vehicles
from ra_gym.geometry.space import Space
from ra_gym.geometry.vectors import Segment, Vec
from ra_gym.teams.chases import Scratch
from ra_gym.teams.network import Activations, PackedNetwork

STARTS = ("contested", "uniform", "held", "winnable", "open")
CONTESTED, UNIFORM, HELD, WINNABLE, OPEN = range(len(STARTS))

AUTORESETS = ("disabled", "next_step", "same_step")
DISABLED, NEXT_STEP, SAME_STEP = range(len(AUTORESETS))

RESETS, AIMS, MOTION, ROUTES, CERTIFICATES, MATCHINGS, OBSERVATION = range(7)  # the phases of a step

ABSENT = -1
POLL_WORK = 400_000  # takes a tenth of a second or so


class Sight(Record):
    """A team's `Senses`."""

    is_limited: bool
    sight_range: float
    sees_through_walls: bool
    sensor_noise: float
    shares_sightings: bool
    radio_range: float


class TeamTables(Record):
    """One team of a scenario."""

    sight: Sight
    strides: Span[float]
    positions: Span[Vec]  # empty if they are drawn
    region: Span[Segment]  # the outline of where they are drawn
    low: Vec
    high: Vec


class ScenarioTables(Record):
    """A scenario."""

    true_space: Space
    pursuer_space: Space
    evader_space: Space
    guard: Guard
    pursuers: TeamTables
    evaders: TeamTables
    vehicles: Vehicles
    radii: Span[float]  # of the twins
    reaches: Span[float]  # of the bodies
    trail_lengths: Span[int]
    has_inertia: bool
    min_goal_distance: float


class BatchScenario(Record):
    """A scenario, as one batch plays it."""

    tables: ScenarioTables
    max_steps: int
    first_zone: int
    pool: Span[int]  # seeds of starts that pass the filter, 0 until found. The first is found before play.


class Figure(Record):
    """What others see of a player."""

    position: Vec
    heading: Vec
    goal: Vec  # the middle of its nearest
    goal_distance: float  # squashed
    path_length: float
    velocity: Vec  # as a share of its stride
    stride: float
    radius: float  # squashed
    is_active: bool
    is_engaged: bool  # An evader is held, or a pursuer holds one.
    held_evader: int


class Side(Record):
    """Who plays one side, and what they are shown."""

    team: int  # its row in `TEAMS`, or `CALLER`
    keeps_holds: bool
    is_shielded: bool
    is_tracked: bool  # either of those
    has_path_frame: bool
    is_shown: bool  # whether Python reads its observations
    sees_everything: bool  # whatever the scenario's senses
    has_held_flags: bool
    slots: int
    network: PackedNetwork  # If it has layers, it writes the actions, every `action_repeat` steps.
    action_repeat: int
    veers: bool
    offsets: Span[int]  # of each block in an observation, or `ABSENT`
    actions: Table[Vec]
    observations: Table[Float32]  # a row for each player of each game
    final_observations: Table[Float32]


class Matchup(Record):
    """What a game is given at its reset, and keeps however the batch's options change."""

    pursuer_side: Side
    evader_side: Side
    shaping: float
    players: Players
    routes_pursuers: bool  # whether anyone needs the pursuers' ways to the goal


class Batch(Record):
    """Each thread has its own, with its own working memory. They share the games."""

    scenarios: Span[BatchScenario]
    scenario_shares: Span[float]  # the running sum of their weights, up to 1; empty if they are equal
    on_offer: Span[Matchup]  # one for each opponent that a reset may draw
    matchups: Span[Matchup]  # one for each game
    reports: Span[Report]
    bookkeeping: Span[Bookkeeping]
    pursuers: Table[Pursuer]
    evaders: Table[Evader]
    # Each game as it last ended. Only a batch that resets in the same step has them.
    final_reports: Span[Report]
    final_bookkeeping: Span[Bookkeeping]
    final_pursuers: Table[Pursuer]
    final_evaders: Table[Evader]
    final_trails: Table[Vec]
    starts: int
    ends_when_decided: bool
    rays: Table[Float32]
    normal_quantiles: Span[Float32]

    game: Game  # the open one
    pursuer_side: Side
    evader_side: Side
    scratch: Scratch
    activations: Activations
    poll: Callback  # lets Python notice Ctrl-C
    work: int  # since the last poll
    step_work: int  # of the open game
    last_phase: int  # Only the profile stops a step early.
    pursuer_figures: Span[Figure]
    evader_figures: Span[Figure]
    seen_opponents: Span[Figure]
    seen_teammates: Span[Figure]
    keys: Span[float]
    searches: Table[float]  # for `look_ahead`
    searched: Span[int]  # their evaders
    draws: int  # the random stream of the start that is being drawn


@kernel
def open_game(batch: Batch, index: int) -> Game:
    game = batch.game
    game.index, game.report, game.bookkeeping = index, batch.reports[index], batch.bookkeeping[index]
    game.pursuers, game.evaders = batch.pursuers[index], batch.evaders[index]
    enter_scenario(batch, game.report.scenario_index)
    matchup = batch.matchups[index]
    batch.pursuer_side, batch.evader_side = matchup.pursuer_side, matchup.evader_side
    return game


@kernel
def enter_matchup(batch: Batch, opponent_index: int) -> None:
    matchup = batch.on_offer[opponent_index]
    batch.matchups[batch.game.index], batch.game.report.opponent_index = matchup, opponent_index
    batch.game.bookkeeping.players = matchup.players
    batch.pursuer_side, batch.evader_side = matchup.pursuer_side, matchup.evader_side


@kernel
def enter_scenario(batch: Batch, scenario_index: int) -> None:
    game, scenario = batch.game, batch.scenarios[scenario_index]
    game.report.scenario_index = scenario_index
    tables, terrain = scenario.tables, scenario.tables.true_space.terrain
    game.pursuer_space, game.evader_space = tables.pursuer_space, tables.evader_space
    game.true_space, game.guard, game.has_inertia = tables.true_space, tables.guard, tables.has_inertia
    game.epsilon, game.diameter, game.vehicles = terrain.epsilon, terrain.diameter, tables.vehicles
    game.max_steps, game.first_zone = scenario.max_steps, scenario.first_zone
    batch.step_work = len(game.pursuers) * len(game.evaders) * (1 + len(terrain.corners) // 100)


@kernel
def is_halted(batch: Batch) -> bool:
    """Whether an error in Python has cut this call short, which spoils the games."""
    return batch.poll.has_failed | batch.scratch.graph.solver.has_failed


@kernel
def may_go_on(batch: Batch, work: int) -> bool:
    """Every loop that can run for long asks this."""
    batch.work += work
    if batch.work > POLL_WORK:
        batch.work = 0
        call_back(batch.poll)
    return not is_halted(batch)

"""A batch of games as the kernels see it."""

from ra_gym.compiled.language import Float32, Record, Span, Table, kernel
from ra_gym.game.state import Bookkeeping, Evader, Game, Pursuer, Report
from ra_gym.geometry.goal import Goal
from ra_gym.geometry.terrain import Terrain
from ra_gym.geometry.vectors import Segment, Vec
from ra_gym.teams.chases import Scratch

STARTS = ("contested", "uniform", "held", "winnable", "open")
CONTESTED, UNIFORM, HELD, WINNABLE, OPEN = range(len(STARTS))

AUTORESETS = ("disabled", "next_step", "same_step")
DISABLED, NEXT_STEP, SAME_STEP = range(len(AUTORESETS))

RESETS, AIMS, MOTION, ROUTES, CERTIFICATES, MATCHINGS, OBSERVATION = range(7)  # the phases of a step

ABSENT = -1


class TeamTables(Record):
    """One team of a scenario."""

    strides: Span[float]
    positions: Span[Vec]  # empty if they are drawn
    region: Span[Segment]  # the outline of where they are drawn
    low: Vec
    high: Vec


class ScenarioTables(Record):
    """A scenario."""

    terrain: Terrain
    goal: Goal
    pursuers: TeamTables
    evaders: TeamTables
    radii: Span[float]
    min_goal_distance: float


class BatchScenario(Record):
    """A scenario, as one batch plays it."""

    tables: ScenarioTables
    max_steps: int
    first_zones: Table[int]
    pool: Span[int]  # seeds of starts that pass the filter, 0 until found. The first is found before play.


class Figure(Record):
    """What others see of a player."""

    position: Vec
    heading: Vec
    goal_distance: float
    is_active: bool
    is_engaged: bool  # An evader is held, or a pursuer holds one.
    held_evader: int


class Side(Record):
    """Who plays one team, and what they are shown."""

    team: int  # its row in `TEAMS`, or `CALLER`
    keeps_holds: bool
    is_tracked: bool  # whether the certificates are tracked for it
    has_path_frame: bool
    offsets: Span[int]  # of each block in an observation, or `ABSENT`
    actions: Table[Vec]
    observations: Table[Float32]  # a row for each player of each game
    final_observations: Table[Float32]


class Batch(Record):
    """Each thread has its own, with its own working memory. They share the games."""

    scenarios: Span[BatchScenario]
    reports: Span[Report]
    final_reports: Span[Report]
    bookkeeping: Span[Bookkeeping]
    pursuers: Table[Pursuer]
    evaders: Table[Evader]
    pursuer_side: Side
    evader_side: Side
    starts: int
    shaping: float
    ends_when_decided: bool
    rays: Table[Float32]

    game: Game
    scratch: Scratch
    last_phase: int  # Only the profile stops a step early.
    pursuer_figures: Span[Figure]
    evader_figures: Span[Figure]
    keys: Span[float]
    draws: int  # the random stream of the start that is being drawn


@kernel
def open_game(batch: Batch, index: int) -> Game:
    game = batch.game
    game.index, game.report, game.bookkeeping = index, batch.reports[index], batch.bookkeeping[index]
    game.pursuers, game.evaders = batch.pursuers[index], batch.evaders[index]
    enter_scenario(batch, game.report.scenario_index)
    return game


@kernel
def enter_scenario(batch: Batch, scenario_index: int) -> None:
    game, scenario = batch.game, batch.scenarios[scenario_index]
    game.report.scenario_index = scenario_index
    game.terrain, game.goal, game.max_steps = (
        scenario.tables.terrain,
        scenario.tables.goal,
        scenario.max_steps,
    )
    game.first_zones = scenario.first_zones

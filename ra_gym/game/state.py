"""The state of a game. Positions are in the arena's local coordinates, and speeds are lengths of a step.

Players, reports and bookkeeping hold no addresses, so a copy of their bytes is a copy of the game.
"""

from ra_gym.compiled.language import Int16, Int32, Record, Span, Table, Value
from ra_gym.geometry.guarded import GuardedSet
from ra_gym.geometry.routes import Route, View
from ra_gym.geometry.space import Space
from ra_gym.geometry.vectors import Vec
from ra_gym.geometry.zones import Zones

NOBODY = -1

MODES = ("chase", "onsite", "goal_visible", "anchor", "beat")  # Of those that hold, the lower is the better.
CHASE, ONSITE, GOAL_VISIBLE, ANCHOR, BEAT = range(len(MODES))

MATCHINGS = ("", "capture", "enhanced", "non_dominated", "closest")
UNMATCHED, CAPTURE, ENHANCED, NON_DOMINATED, CLOSEST = range(len(MATCHINGS))

PATROLLING, JOINING = -1, -2
UNTRACKED, TRACKED, A_STEP_BEHIND = range(3)  # how the commitments stand to the positions


class Disc(Value):
    centre: Vec
    radius: float


class Vehicles(Record):
    """The limits on every evader's motion, for one step."""

    are_used: bool
    acceleration: float
    turn: Vec  # the cosine and sine of the greatest turn


class Motion(Value):
    position: Vec
    velocity: Vec
    facing: Vec


class Pursuer(Record):
    """Its team steers its twin, and the certificates judge that. With no inertia, the body is the twin."""

    position: Vec  # of the twin
    aim: Vec  # where this step should end
    stride: float
    radius: float  # the twin's: the reach, less the body's lag
    body: Vec
    body_aim: Vec
    reach: float  # the body's capture radius
    heading: Vec  # along the shortest path to the goal; kept only if the observation or frame needs it
    goal_distance: float

    velocity: Vec  # the body's last move
    piece: Int16  # of the nearest goal
    trail_length: Int16
    is_benched: bool  # The controller lets it hold nobody.
    quarry: Int16  # what a team wants to remember for it
    is_overridden: bool  # by the shield, during the last action
    played: Vec  # its last action, after the shield

    evader: Int16
    matching: Int16
    mode: Int16
    share: Int16  # the guarded sets that it holds its evader from, as a place in `shares`
    duty: Int16  # on a beat: the set that it defends at close quarters, or `PATROLLING` or `JOINING`
    node: Int32  # where it is on that beat, or where it joins it
    anchor: int  # the place in a set's `anchors` that last passed the shield, which is tried first
    route: Route  # to the anchor or the beat, or to the evader that it chases

    # An onsite commitment.
    disc: Disc
    apex: Vec  # where it stood when the disc was frozen
    allowed_gap: float
    last_seen: Vec


class Evader(Record):
    position: Vec
    aim: Vec
    stride: float
    heading: Vec
    goal_route: Route
    velocity: Vec
    facing: Vec  # of a vehicle, and otherwise zero

    is_active: bool
    has_arrived: bool
    has_escape: bool  # at the start of the game
    is_benched: bool  # The controller lets nobody hold it.
    piece: Int16  # where `goal_route` ends
    goal_reached: Int16
    holder: Int16
    partner: Int16  # the second member of a pair
    knows_closest: bool  # only within a step, if `look_ahead` has found x_I
    closest: Vec
    bearing: float  # where x_I was last found

    escape: Route
    escape_clearance: float
    escape_target: int  # A vehicle leaves its route, so it keeps the target that it drives to.
    escape_step: int  # the step at which `escape` is the way on


class Report(Record):
    """What the environments tell about a game."""

    reward: float
    sparse_reward: float
    arrived: int
    captured: int
    arrival_floor: int
    arrival_ceiling: int
    defeated_bound: int
    evaders_won: bool
    pursuers_won: bool
    terminated: bool
    truncated: bool
    first: bool
    steps: int
    scenario_index: int
    opponent_index: int
    overrides: int  # pursuers that the shield overruled during the last action
    total_overrides: int  # the same, summed over the game's steps


class Players(Value):
    """Hashes of who plays a game, by which a snapshot finds them again."""

    pursuers: int
    evaders: int
    pairing: int  # of both, and the shaping


class Bookkeeping(Record):
    """What else a game must remember. Starts have their own stream, so that no policy changes them."""

    start_stream: int
    script_stream: int
    style: int  # random bits for the pursuit team, fixed for a game
    noise_seed: int
    players: Players
    max_steps: int  # the limit for which the floor was proved
    tracking: int
    departed: int  # how many evaders had left when the certificates were last tracked


class Share(Record):
    """Guarded sets that one holder may take. Share 0 has all. Shares 1 and 2 split them, as do 3 and 4."""

    sets: int  # a bit for each
    goals: int
    only: int  # the set, if there is just one, or `NOBODY`


class Beat(Record):
    """A tree of paths between the posts of a share's sets, cut into steps. With no nodes, there is none."""

    nodes: Span[Vec]
    legs: Span[Vec]  # the two ends of each straight one, for pictures
    parents: Span[Int32]  # Each comes before its children.
    steps: Table[Int32]  # [node][set]: along the tree to the set's post
    toward: Table[Int32]  # [node][set]: the next node on that way
    posts: Span[Int32]  # each set's node
    ways_back: Span[float]  # for each set, the steps from its farthest point to its post


class Guard(Record):
    """What the proofs guard. With no sets, only the onsite certificate holds an evader."""

    sets: Span[GuardedSet]
    shares: Span[Share]
    kinds: Table[int]  # [pursuer][evader]. Pairs of players with the same numbers are of one kind.
    zones_a_kind: int
    beats: Table[Beat]  # [kind][share]


class Leg(Record):
    """A part of a plan: go to a point, and wait there until a step."""

    waypoint: Vec
    until_step: int


class Game(Record):
    """One game of a batch, opened for play."""

    index: int  # in its batch
    true_space: Space  # the map itself, for sight and capture
    pursuer_space: Space
    evader_space: Space
    guard: Guard
    has_inertia: bool
    epsilon: float
    diameter: float  # of the true map
    vehicles: Vehicles
    max_steps: int
    report: Report
    bookkeeping: Bookkeeping
    pursuers: Span[Pursuer]
    evaders: Span[Evader]
    pursuer_views: Span[View]
    evader_views: Span[View]
    plans: Table[Leg]  # a row for each evader of each game of the batch
    spare_view: View
    other_spare_view: View
    zones: Zones
    first_zone: int  # the key of the scenario's first danger zone
    trails: Table[Vec]  # a row for each pursuer of each game: its twin's last positions
    zone_steps: Span[float]  # working memory for a beat

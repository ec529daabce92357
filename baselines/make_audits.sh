#!/bin/sh
# Plays the published audits again, or those that are named, and writes their records to baselines/audits/.
# Run it from the repository's root. `mocg` needs the Hamburg map: see docs/contributing/test-maps.md.
set -eu

built_in="default duel 2v1 3v4 4v3 8v6 harbour fences paper-1 paper-2 paper-3 paper-4 configs/stellingen.yaml"
shield="--shield --probing-share 0.22"  # That is a fifth of all the shielded games.
teams=$(python -c 'from ra_gym.teams.table import HELD_OUT; print("league", *HELD_OUT, sep=" --opponent ")')

all="mocg shield shield-tight tight league vehicles bodies bodies-shield goals goals-shield goals-bodies controller controller-points controller-goals"

for name in ${*:-$all}; do
    case $name in
        mocg) options="$built_in --hard-maps 390 --games 10000000" ;;
        shield) options="default 2v1 4v3 8v6 --hard-maps 73 --games 5775000 $shield --referee-share 0.003 --seed 1" ;;
        shield-tight) options="--hard-maps 56 --games 4200000 $shield --tight --referee-share 0.003 --seed 2" ;;
        tight) options="--hard-maps 18 --games 450000 --tight --referee-share 0.01 --seed 3" ;;
        league) options="default 4v3 8v6 --hard-maps 13 --games 400000 --tight --opponent $teams --referee-share 0.01 --seed 4" ;;
        vehicles) options="default 4v3 --hard-maps 18 --games 300000 --vehicles --referee-share 0.01 --seed 5" ;;
        bodies) options="--hard-maps 120 --games 3000000 --bodies --referee-share 0.001 --seed 6" ;;
        bodies-shield) options="--hard-maps 30 --games 1000000 --bodies $shield --tight --referee-share 0.001 --seed 7" ;;
        goals) options="--hard-maps 132 --games 3300000 --goals --referee-share 0.001 --seed 8" ;;
        goals-shield) options="--hard-maps 24 --games 700000 --goals $shield --tight --referee-share 0.001 --seed 9" ;;
        goals-bodies) options="--hard-maps 40 --games 1000000 --goals --bodies $shield --referee-share 0.001 --seed 10" ;;
        controller) options="--hard-maps 120 --games 180000 --bodies --controller --seed 11" ;;
        controller-points) options="--hard-maps 24 --games 30000 --tight --controller --seed 13" ;;
        controller-goals) options="--hard-maps 20 --games 20000 --goals --bodies --tight --controller --seed 12" ;;
        *) echo "there is no audit $name" >&2; exit 2 ;;
    esac
    python -m ra_gym audit $options ${WORKERS:+--workers "$WORKERS"} --out "baselines/audits/$name.json"
done

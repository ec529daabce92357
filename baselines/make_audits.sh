#!/bin/sh
# Plays the published audits again, or those that are named, and writes their records to baselines/audits/.
# Run it from the repository's root. `mocg` needs the Hamburg map: see docs/maps.md.
set -eu

built_in="default duel 2v1 3v4 4v3 8v6 harbour fences paper-1 paper-2 paper-3 paper-4 configs/stellingen.yaml"
teams=$(python -c 'from ra_gym.teams.table import HELD_OUT; print("league", *HELD_OUT, sep=" --opponent ")')

for name in ${*:-mocg shield shield-tight tight league vehicles}; do
    case $name in
        mocg) options="$built_in --hard-maps 390 --games 10000000" ;;
        shield) options="default 2v1 4v3 8v6 --hard-maps 73 --games 5775000 --shield --referee-share 0.003 --seed 1" ;;
        shield-tight) options="--hard-maps 56 --games 4200000 --shield --tight --referee-share 0.003 --seed 2" ;;
        tight) options="--hard-maps 18 --games 450000 --tight --referee-share 0.01 --seed 3" ;;
        league) options="default 4v3 8v6 --hard-maps 13 --games 400000 --tight --opponent $teams --referee-share 0.01 --seed 4" ;;
        vehicles) options="default 4v3 --hard-maps 18 --games 300000 --vehicles --referee-share 0.01 --seed 5" ;;
        *) echo "there is no audit $name" >&2; exit 2 ;;
    esac
    python -m ra_gym audit $options ${WORKERS:+--workers "$WORKERS"} --out "baselines/audits/$name.json"
done

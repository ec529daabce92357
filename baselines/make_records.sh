#!/usr/bin/env bash
# Remakes the records in baselines/records: all of them, or those named, as in `make_records.sh decoy ppo`.
set -euo pipefail
cd "$(dirname "$0")/.."

score() {
    local record=$1 name=$2
    shift 2
    if [[ ${#wanted[@]} = 0 || " ${wanted[*]} " = *" $record "* ]]; then
        ra-gym eval "$@" --suite full --split test --name "$name" --out "baselines/records/$record.json" \
            ${WORKERS:+--workers "$WORKERS"}
    fi
}
wanted=("$@")

score random "Random walk" random
score shortest-path "Shortest path" shortest-path
score best-margin "Best margin" best-margin
score decoy "Decoy" decoy
score planner "Rollout planner" planner
score ppo "PPO" 'ppo-{track}-'{0..4}

score pursuers-mocg "MOCG" mocg --side pursuers
score pursuers-chase "Chase" chase --side pursuers
score pursuers-guard "Guard" guard --side pursuers
score pursuers-random "Random walk" random --side pursuers
score pursuers-ppo "PPO" ppo-pursuers-0 --side pursuers

#!/usr/bin/env bash
# Makes the records in baselines/records, and the tables that show them.
#
#   make_records.sh                     everything
#   make_records.sh decoy 'league/p*'   the records named
#   make_records.sh missing tables      the records that are not there yet, and then the tables
set -euo pipefail
cd "$(dirname "$0")/.."
wanted=("$@")
status=0

is_wanted() {
    for pattern in "${wanted[@]:-*}"; do
        [[ $1 = $pattern || ($pattern = missing && ! -e $2) ]] && return
    done
    return 1
}

score() {
    local record=$1 name=$2 suite=full file=baselines/records/$1.json
    shift 2
    [[ $record = league/* ]] && suite=league file+=.gz
    if is_wanted "$record" "$file"; then
        ra-gym eval "$@" --suite $suite --split test --name "$name" --out "$file" \
            ${WORKERS:+--workers "$WORKERS"} || status=$?
        [[ $status != 130 ]] || exit 130
    fi
}

score league/random "Random walk" random
score league/shortest-path "Shortest path" shortest-path
score league/best-margin "Best margin" best-margin
score league/decoy "Decoy" decoy
score league/ppo "PPO against MOCG" 'ppo-{track}-0' --tracks 2v3,4v3,8v6
score league/ppo-indoor "PPO against MOCG" ppo-unseen-0 --tracks indoor
score league/ppo-fog-drive "PPO against MOCG" ppo-2v3-0 --tracks fog,drive
score league/planner "Planner" planner --games 30
score league/blind "Blind control" blind-0
score league/generalist "Generalist" generalist-{0..4}

for team in hunter keeper switcher pack rematcher zonal apprentice mocg chase guard ppo-pursuers-0; do
    score "league/pursuers-$team" $team $team --side pursuers --tracks 2v3 --exploiter "exploiter-$team"
done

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

if is_wanted tables README.md; then
    ra-gym leaderboard baselines/records/league --readme README.md --heat-map docs/images/league.png
    ra-gym leaderboard baselines/records/*.json --readme docs/suite-full.md
fi
exit $status

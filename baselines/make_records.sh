#!/usr/bin/env bash
# Makes the records in baselines/records, and the tables that show them.
#
#   make_records.sh                     everything
#   make_records.sh decoy 'league/p*'   the records named, by their paths
#   make_records.sh 'validation/*'      those of the validation split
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
    local record=$folder$1 name=$2 file=baselines/records/$folder$1.json${folder:+.gz}
    shift 2
    if is_wanted "$record" "$file"; then
        ra-gym eval "$@" --suite "$suite" --split "$split" --name "$name" --out "$file" \
            ${WORKERS:+--workers "$WORKERS"} || status=$?
        [[ $status != 130 ]] || exit 130
    fi
}

scripts() {
    score random "Random walk" random
    score shortest-path "Shortest path" shortest-path
    score best-margin "Best margin" best-margin
    score decoy "Decoy" decoy
}

generalists() {
    score blind "Blind control" blind-0
    score blind-v2 "Blind control v2" blind-v2-0
    score generalist "Generalist" generalist-{0..4}
    score generalist-v2 "Generalist v2" generalist-v2-{0..4}
}

trainer() {
    score "$1" "$2" "baselines/$1.py:load" "--weights=baselines/entries/$1/"{0..2}.safetensors --tracks 2v3 \
        --description "An ordinary trainer with a plain network, for about two CPU minutes: baselines/$1.py."
}

against_the_league() {
    local suite=$1 split=$2 folder=$3
    scripts
    score ppo "PPO against MOCG" 'ppo-{track}-0' --tracks 2v3,4v3,8v6
    score ppo-indoor "PPO against MOCG" ppo-unseen-0 --tracks indoor
    score ppo-fog-drive "PPO against MOCG" ppo-2v3-0 --tracks fog,drive
    [[ $split != test ]] || score planner "Planner" planner --games 30
    generalists
    score specialist "Specialist" 'specialist-{track}-0'
    trainer sb3_ppo "Stable-Baselines3 PPO"
    trainer single_file_ppo "PPO in one file"

    for team in hunter keeper switcher pack rematcher zonal apprentice mocg chase guard ppo-pursuers-0; do
        score "pursuers-$team" $team $team --side pursuers --tracks 2v3 --exploiter "exploiter-$team"
    done
}

in_the_field() {
    local suite=$1 split=$2 folder=$3
    scripts
    generalists
    score specialist "Specialist" 'specialist-{track}-'{0..2} --tracks town,exits
    score specialist-robots "Specialist" specialist-robots-{0..4} --tracks robots
    score radio "Memory and messages" radio-{0..4} --tracks radio
}

against_one() {
    local suite=$1 split=$2 folder=$3
    scripts
    [[ $split != test ]] || score planner "Rollout planner" planner
    score ppo "PPO" 'ppo-{track}-'{0..4}

    score pursuers-mocg "MOCG" mocg --side pursuers
    score pursuers-chase "Chase" chase --side pursuers
    score pursuers-guard "Guard" guard --side pursuers
    score pursuers-random "Random walk" random --side pursuers
    score pursuers-ppo "PPO" ppo-pursuers-0 --side pursuers
}

against_the_league league test league/
against_the_league league validation validation/league/
against_the_league league-quick validation validation/league-quick/
in_the_field field test field/
in_the_field field validation validation/field/
in_the_field field-quick validation validation/field-quick/
against_one full test ""
against_one full validation validation/full/
against_one quick validation validation/quick/

if is_wanted tables README.md; then
    ra-gym leaderboard baselines/records/{league,field} --brief --readme README.md
    ra-gym leaderboard baselines/records/{league,field} --readme docs/results/leaderboard.md --heat-map docs/images/league.png
    ra-gym leaderboard baselines/records/*.json --readme docs/results/suite-full.md
fi
exit $status

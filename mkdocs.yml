# `make docs` builds this. docs/site/hooks.py gives the site the repository's layout, so paths start at the top.
site_name: ra_gym
site_dir: build/manual
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: .ipynb_checkpoints/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: deep orange}
  features: [navigation.tabs, navigation.footer, content.code.copy]
extra_css: [docs/site/manual.css]
extra:
  generator: false
  polyfills: [docs/site/iframe-worker.js]  # Without it, the offline plugin loads this script from the network.

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - sane_lists
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search: {separator: '[\s\-.,()/]+'}
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_options: {warnings: false}
            docstring_section_style: list
            heading_level: 3
            members: false
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

nav:
  - Home:
      - README.md
      - Contents: docs/README.md
  - Tutorials:
      - A first game: docs/tutorials/first-game.ipynb
      - Your own network and reward: docs/tutorials/own-network.ipynb
      - Your own map and robots: docs/tutorials/own-map.ipynb
  - Guides:
      - Installing: docs/guides/installing.md
      - Gymnasium: docs/guides/gymnasium.md
      - Many agents: docs/guides/multi-agent.md
      - Training: docs/guides/training.md
      - Your own network: docs/guides/networks.md
      - Other libraries: docs/guides/clients.md
      - Your own policy: docs/guides/policies.md
      - The benchmark: docs/guides/benchmark.md
      - Your results: docs/guides/studies.md
      - Your own map: docs/guides/maps.md
      - Several goals: docs/guides/goals.md
      - Senses and vehicles: docs/guides/senses.md
      - The shield: docs/guides/shield.md
      - Robots: docs/guides/robots.md
      - Watching and playing: docs/guides/watching.md
      - Winning regions: docs/guides/regions.md
  - Concepts:
      - The game: docs/concepts/game.md
      - The certificates: docs/concepts/certificates.md
      - The league: docs/concepts/league.md
      - The guarantees: docs/concepts/guarantees.md
      - The paper and the code: docs/concepts/paper.md
  - Reference:
      - Glossary: docs/reference/glossary.md
      - The environment: docs/reference/environment.md
      - Observations: docs/reference/observations.md
      - Scenarios: docs/reference/scenarios.md
      - Map formats: docs/reference/map-formats.md
      - Policies: docs/reference/policies.md
      - Recipes and runs: docs/reference/recipes.md
      - Suites: docs/reference/suites.md
      - Records: docs/reference/records.md
      - Networks: docs/reference/networks.md
      - The controller: docs/reference/controller.md
      - Pictures and recordings: docs/reference/pictures.md
      - Public names: docs/reference/api.md
      - Functions and classes: docs/reference/python.md
      - Commands: docs/reference/commands.md
  - Results:
      - Leaderboard: docs/results/leaderboard.md
      - Skills and limits: docs/results/skills.md
      - The suite full: docs/results/suite-full.md
      - The audit: docs/results/audit.md
      - Speed: docs/results/speed.md
  - Contributing:
      - Contributing: CONTRIBUTING.md
      - Architecture: docs/architecture.md
      - Kernels: docs/contributing/kernels.md
      - The maps that we test on: docs/contributing/test-maps.md

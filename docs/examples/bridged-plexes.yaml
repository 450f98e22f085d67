# yaml-language-server: $schema=../recipe.schema.json
# From the spectra of several plexes to a protein matrix: level the channels of each plex, join the
# plexes through their bridge, and sum each protein's spectra. The example's data are simulated.
version: 1
input:
  path: spectra.tsv
  design: tmt_design.tsv
stages:
  - method: consensus
    within: [plex]
  - method: irs
    options: {by: protein}
output:
  level: protein
  rollup: sum

# yaml-language-server: $schema=../recipe.schema.json
# The same simulated plexes: level the channels of each, then join them through the bridge.
version: 1
input:
  path: spectra.tsv
  design: tmt_design.tsv
stages:
  - method: consensus
    within: [plex]
  - method: irs

# yaml-language-server: $schema=../recipe.schema.json
# Three simulated DIGE gels. The design's gel and standard columns are what makes it DIGE.
version: 1
input:
  path: spots.tsv
  design: dige_design.tsv
stages:
  - method: melanie-ratiometric
    options: {cv_of: percent_volume}

# yaml-language-server: $schema=../recipe.schema.json
# Two simulated TMT6 plexes. The impurities are invented: use your own lot's certificate.
version: 1
input:
  path: spectra.tsv
  design: tmt_design.tsv
stages:
  - method: purity-correction
    options: {table: impurities.tsv}
  - method: scaffold
